// Readings and alarms as the API gives them.
#pragma once

#include <boost/json/fwd.hpp>

#include "core/fields/decoder.h"
#include "ledger/ledger.h"

namespace bbox::peer {

// Adds "payload", and "text" or "encrypted" where they apply.
void add_payload(ByteView payload, bool encrypted, boost::json::object& object);

boost::json::object reading_of(const ledger::Sensor& chain, const ledger::Judged& item);

// Of the sensor that has this chain. One that has none has the empty one.
fields::Description description_of(const ledger::Registry& registry, const ledger::Sensor& chain);

// Adds to one sensor's readings what fields::add_fields does.
class FieldAdder {
 public:
  FieldAdder(const ledger::Registry& registry, const ledger::Sensor& sensor)
      : decoder_(fields::Decoder::of(description_of(registry, sensor))) {}

  void add(const ledger::Sensor& chain, const ledger::Judged& item, boost::json::object& reading);

 private:
  Result<fields::Decoder> decoder_;
};

// `height` is that of the block whose outcome has the alarm.
Result<boost::json::object> alarm_of(const ledger::Ledger& ledger, const pb::Alarm& alarm,
                                     Height height);

// Names the readings up to the highest that is gone. `first` is the index of the first.
Error readings_gone(const ledger::Sensor& chain, const pb::GoneReadings& gone, uint64_t first);
boost::json::object range_gone(const ledger::Sensor& chain, const pb::GoneReadings& gone,
                               uint64_t first);
// The same for blocks.
boost::json::object range_gone(const ledger::SegmentCatalog& segments);

}  // namespace bbox::peer

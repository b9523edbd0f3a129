// Readings and alarms as the API gives them.
#pragma once

#include <boost/json/fwd.hpp>

#include "ledger/ledger.h"

namespace bbox::peer {

// Adds "payload", and "text" or "encrypted" where they apply.
void add_payload(ByteView payload, bool encrypted, boost::json::object& object);

boost::json::object reading_of(const ledger::Sensor& chain, const ledger::Judged& item);

// `height` is that of the block whose outcome has the alarm.
Result<boost::json::object> alarm_of(const ledger::Ledger& ledger, const pb::Alarm& alarm,
                                     Height height);

}  // namespace bbox::peer

#include "peer/api/reading_json.h"

#include <boost/json/value.hpp>

#include "core/strings.h"
#include "ledger/state/alarms.h"

namespace bbox::peer {

namespace json = boost::json;

void add_payload(ByteView payload, bool encrypted, json::object& object) {
  object["payload"] = to_base64(payload);
  if (encrypted) {
    object["encrypted"] = true;
  } else if (is_utf8(payload)) {
    object["text"] = payload;
  }
}

json::object reading_of(const ledger::Sensor& chain, const ledger::Judged& item) {
  const ledger::Version& version = item.version;
  json::object reading;
  reading.reserve(10);
  reading["sensor"] = chain.name;
  reading["index"] = chain.offset + version.index();
  add_payload(version.payload(), chain.encrypted(), reading);
  reading["status"] = name_of(item.status);
  reading["late"] = version.late();
  reading["witnesses"] = version.witnesses();
  reading["received_at"] = to_rfc3339(from_unix_ms(version.received_ms()));
  reading["block"] = version.height();
  if (item.nth > 1) reading["nth"] = item.nth;
  return reading;
}

fields::Description description_of(const ledger::Registry& registry, const ledger::Sensor& chain) {
  auto parsed = fields::parse_description(registry.description_of(registry.newest_of(chain)));
  return parsed ? *std::move(parsed) : fields::Description();
}

void FieldAdder::add(const ledger::Sensor& chain, const ledger::Judged& item,
                     json::object& reading) {
  if (decoder_ && !chain.encrypted()) {
    return add_fields(
        decoder_->decode(item.version.payload(), from_unix_ms(item.version.received_ms())),
        reading);
  }
  reading["fields"].emplace_object();
  reading["problem"] = decoder_ ? std::string(fields::kEncrypted) : decoder_.error().message;
}

Result<json::object> alarm_of(const ledger::Ledger& ledger, const pb::Alarm& alarm, Height height) {
  const ledger::Sensor* sensor =
      ledger.registry().find(SensorId::from(alarm.sensor()).value_or(SensorId()));
  if (sensor == nullptr) return fail("block {}: its stored outcome is damaged", height);
  const std::vector<ledger::Judged> items =
      BBOX_TRY(ledger.history().read_one(*sensor, alarm.index()));
  json::array versions;
  for (const ledger::Judged& item : items) versions.push_back(reading_of(*sensor, item));
  return json::object{{"kind", ledger::name_of(alarm.kind())},
                      {"sensor", sensor->name},
                      {"group", sensor->group.text()},
                      {"index", sensor->offset + alarm.index()},
                      {"block", height.value},
                      {"time", to_rfc3339(from_unix_ms(alarm.time_ms()))},
                      {"transaction", to_hex(alarm.transaction())},
                      {"signers", json::array(alarm.signers().begin(), alarm.signers().end())},
                      {"suppressed", alarm.suppressed()},
                      {"versions", std::move(versions)}};
}

Error readings_gone(const ledger::Sensor& chain, const pb::GoneReadings& gone, uint64_t first) {
  return fail(Error::gone, "readings {} to {} of {}, heard up to {}, are gone from this node",
              first, chain.offset + gone.highest(), chain.full_name(),
              to_rfc3339(from_unix_ms(gone.latest_ms())));
}

json::object range_gone(const ledger::Sensor& chain, const pb::GoneReadings& gone, uint64_t first) {
  return {{"first", first},
          {"last", chain.offset + gone.highest()},
          {"detail", readings_gone(chain, gone, first).message}};
}

json::object range_gone(const ledger::SegmentCatalog& segments) {
  return {{"first", 1},
          {"last", segments.first_held().previous().value},
          {"detail", segments.gone().message}};
}

}  // namespace bbox::peer

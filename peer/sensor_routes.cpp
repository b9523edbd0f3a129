#include "peer/sensor_routes.h"

#include <boost/json/value.hpp>

#include "core/text.h"
#include "ledger/alarms.h"

namespace bbox::peer {
namespace {

namespace json = boost::json;
using net::Request;
using net::Response;

constexpr uint64_t kDefaultLimit = 1'000;
constexpr uint64_t kMaxLimit = 10'000;
constexpr uint64_t kMaxAlarms = 1'000;

// A name that several groups share is the caller's mistake, not the node's.
Result<const ledger::Sensor*> sensor_named(const ledger::Ledger& ledger, std::string_view name) {
  auto sensor = ledger.registry().resolve(name);
  if (!sensor && sensor.error().code != Error::not_found)
    return Error{Error::usage, sensor.error().message};
  return sensor;
}

json::value time_or_null(std::optional<Timestamp> time) {
  return time ? json::value(to_rfc3339(*time)) : json::value();
}

json::object summary_of(const ledger::Registry& registry, const ledger::Sensor& sensor) {
  uint64_t readings = 0;
  std::optional<Timestamp> last_heard;
  for (const ledger::Sensor* chain : registry.chains_of(sensor)) {
    readings += chain->readings;
    if (chain->readings > 0)
      last_heard = std::max(last_heard.value_or(Timestamp()), chain->last_heard);
  }
  return {{"name", sensor.name},
          {"group", sensor.group},
          {"id", sensor.id().hex()},
          {"public_key", sensor.public_key.hex()},
          {"length", sensor.length},
          {"sealed", sensor.sealed()},
          {"encrypted", sensor.encrypted()},
          {"revoked", sensor.revoked},
          {"enrolled_in", sensor.enrolled_in.value},
          {"readings", readings},
          {"newest_index", sensor.offset + sensor.newest.index},
          {"keys_left", sensor.keys_left()},
          {"last_heard", time_or_null(last_heard)},
          {"expected_end", time_or_null(sensor.expected_end())}};
}

// Adds what it takes to decrypt, renew or transfer the sensor.
Result<json::object> details_of(const ledger::Ledger& ledger, const ledger::Sensor& sensor) {
  json::object details = summary_of(ledger.registry(), sensor);
  details["transfers"] = sensor.transfers;
  json::array& chains = details["chains"].emplace_array();
  std::optional<Digest> transfer;
  for (const ledger::Sensor* chain : ledger.registry().chains_of(sensor)) {
    json::object entry{{"id", chain->id().hex()},
                       {"offset", chain->offset},
                       {"length", chain->length},
                       {"newest_index", chain->newest.index},
                       {"newest_key", chain->newest.key.hex()}};
    if (chain->encrypted()) entry["reader_key"] = chain->reader_key.hex();
    chains.push_back(std::move(entry));
    if (!chain->handovers.empty()) transfer = chain->handovers.back().transaction;
  }
  if (transfer) {
    const ledger::Transaction transaction = BBOX_TRY(ledger.chain().transaction(*transfer));
    details["last_transfer"] = to_base64(transaction.payload().sensors().SerializeAsString());
  }
  return details;
}

json::object reading_of(const ledger::Sensor& chain, const ledger::Page::Item& item) {
  const ledger::Version& version = item.version;
  json::object reading;
  reading.reserve(10);
  reading["sensor"] = chain.name;
  reading["index"] = chain.offset + version.index();
  reading["payload"] = to_base64(version.payload());
  if (chain.encrypted()) {
    reading["encrypted"] = true;
  } else if (is_utf8(version.payload())) {
    reading["text"] = version.payload();
  }
  reading["status"] = name_of(item.status);
  reading["late"] = version.late();
  reading["witnesses"] = version.witnesses();
  reading["received_at"] = to_rfc3339(from_unix_ms(version.received_ms()));
  reading["block"] = version.height();
  return reading;
}

Result<Response> get_sensors(const ledger::Ledger& ledger, const Request& request) {
  BBOX_TRY(request.expect({"after", "limit"}));
  const uint64_t limit = BBOX_TRY(request.number("limit", 1, kMaxLimit, kDefaultLimit));
  std::vector<const ledger::Sensor*> page =
      ledger.registry().list(request.text("after"), limit + 1);
  json::value next;
  if (page.size() > limit) {
    page.pop_back();
    next = fmt::format("/v1/sensors?after={}&limit={}",
                       net::percent_encode(page.back()->full_name()), limit);
  }
  json::array sensors;
  for (const ledger::Sensor* sensor : page)
    sensors.push_back(summary_of(ledger.registry(), *sensor));
  return Response::json({{"sensors", std::move(sensors)}, {"next", std::move(next)}});
}

Result<Response> get_readings(const ledger::Ledger& ledger, const std::string& name,
                              const Request& request) {
  BBOX_TRY(request.expect({"after", "limit", "all", "since", "until"}));
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, name));
  const uint64_t after = BBOX_TRY(request.number("after", 0, INT64_MAX, 0));
  const uint64_t limit = BBOX_TRY(request.number("limit", 1, kMaxLimit, kDefaultLimit));
  const bool all = BBOX_TRY(request.flag("all"));
  const Period period{BBOX_TRY(request.time("since", Timestamp::min())),
                      BBOX_TRY(request.time("until", Timestamp::max()))};

  json::array readings;
  std::optional<uint64_t> resume_after;
  for (const ledger::Sensor* chain : ledger.registry().chains_of(sensor)) {
    if (after >= chain->offset + chain->length || chain->readings == 0) continue;
    resume_after = chain->offset;
    if (readings.size() >= limit) break;
    const auto within = static_cast<uint32_t>(after - std::min(after, chain->offset));
    const ledger::Page page =
        BBOX_TRY(ledger.history().read(*chain, {within, limit - readings.size(), all, period}));
    for (const ledger::Page::Item& item : page.items) readings.push_back(reading_of(*chain, item));
    resume_after = page.next ? std::optional(chain->offset + *page.next) : std::nullopt;
    if (resume_after) break;
  }
  json::value next;
  if (resume_after) {
    std::string target =
        fmt::format("/v1/sensors/{}/readings?after={}&limit={}{}", net::percent_encode(name),
                    *resume_after, limit, all ? "&all=true" : "");
    for (const char* bound : {"since", "until"}) {
      if (request.query.contains(bound))
        target += fmt::format("&{}={}", bound, net::percent_encode(request.text(bound)));
    }
    next = target;
  }
  return Response::json({{"readings", std::move(readings)}, {"next", std::move(next)}});
}

Result<json::object> alarm_of(const ledger::Ledger& ledger, const pb::Alarm& alarm, Height height) {
  const ledger::Sensor* sensor =
      ledger.registry().find(SensorId::from(alarm.sensor()).value_or(SensorId()));
  if (sensor == nullptr) return fail("block {}: its stored outcome is damaged", height);
  const std::vector<ledger::Page::Item> items =
      BBOX_TRY(ledger.history().read_one(*sensor, alarm.index()));
  json::array versions;
  for (const ledger::Page::Item& item : items) versions.push_back(reading_of(*sensor, item));
  return json::object{{"kind", ledger::name_of(alarm.kind())},
                      {"sensor", sensor->name},
                      {"group", sensor->group},
                      {"index", sensor->offset + alarm.index()},
                      {"block", height.value},
                      {"time", to_rfc3339(from_unix_ms(alarm.time_ms()))},
                      {"transaction", to_hex(alarm.transaction())},
                      {"signers", json::array(alarm.signers().begin(), alarm.signers().end())},
                      {"suppressed", alarm.suppressed()},
                      {"versions", std::move(versions)}};
}

}  // namespace

// `after` is a block, and `skip` passes over alarms of the next, so that a page can end anywhere.
Result<Response> get_alarms(const ledger::Ledger& ledger, const Request& request) {
  BBOX_TRY(request.expect({"after", "skip", "limit"}));
  const uint64_t limit = BBOX_TRY(request.number("limit", 1, kMaxAlarms, kMaxAlarms));
  uint64_t skip = BBOX_TRY(request.number("skip", 0, INT32_MAX, 0));
  Height after{BBOX_TRY(request.number("after", 0, INT64_MAX, 0))};
  json::array alarms;
  while (const std::optional<Height> height = BBOX_TRY(ledger.alarms_above(after))) {
    const pb::BlockOutcome outcome = BBOX_TRY(ledger.outcome_at(*height));
    for (int i = static_cast<int>(std::exchange(skip, 0)); i < outcome.alarms_size(); ++i) {
      if (alarms.size() == limit) {
        return Response::json(
            {{"alarms", std::move(alarms)},
             {"next", fmt::format("/v1/alarms?after={}&skip={}&limit={}", after, i, limit)}});
      }
      alarms.push_back(BBOX_TRY(alarm_of(ledger, outcome.alarms(i), *height)));
    }
    after = *height;
  }
  return Response::json({{"alarms", std::move(alarms)}, {"next", nullptr}});
}

// A name may be "group/name", with its slash escaped or not.
Result<Response> route_sensors(const ledger::Ledger& ledger, std::span<const std::string> path,
                               const Request& request) {
  if (path.empty()) return get_sensors(ledger, request);
  if (path.size() > 1 && path.back() == "readings")
    return get_readings(ledger, join(path.first(path.size() - 1), "/"), request);
  return Response::json(
      BBOX_TRY(details_of(ledger, *BBOX_TRY(sensor_named(ledger, join(path, "/"))))));
}

}  // namespace bbox::peer

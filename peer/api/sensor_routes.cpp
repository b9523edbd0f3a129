#include "peer/api/sensor_routes.h"

#include <boost/json/value.hpp>

#include "core/strings.h"
#include "peer/api/field_routes.h"
#include "peer/api/reading_json.h"

namespace bbox::peer {

namespace json = boost::json;
using net::Request;
using net::Response;

namespace {

constexpr uint64_t kDefaultLimit = 1'000;
constexpr uint64_t kMaxLimit = 10'000;
// Bounds the work of a search that finds little.
constexpr size_t kMaxSearched = 50'000;
// A latest reading may cost the unpacking of a page.
constexpr Duration kLongestWithLatest = 50ms;

json::value time_or_null(std::optional<Timestamp> time) {
  return time ? json::value(to_rfc3339(*time)) : json::value();
}

json::object summary_of(const ledger::Registry& registry, const ledger::Sensor& sensor) {
  uint64_t readings = 0;
  uint64_t missing = 0;
  std::optional<Timestamp> last_heard;
  for (const ledger::Sensor* chain : registry.chains_of(sensor)) {
    readings += chain->readings;
    missing += chain->missing();
    if (chain->readings > 0)
      last_heard = std::max(last_heard.value_or(Timestamp()), chain->last_heard);
  }
  return {{"name", sensor.name},
          {"group", sensor.group.text()},
          {"id", sensor.id().hex()},
          {"public_key", sensor.public_key.hex()},
          {"length", sensor.length},
          {"sealed", sensor.sealed()},
          {"keyed", sensor.keyed()},
          {"encrypted", sensor.encrypted()},
          {"revoked", sensor.revoked},
          {"enrolled_in", sensor.enrolled_in.value},
          {"readings", readings},
          {"missing", missing},
          {"newest_index", sensor.offset + sensor.newest.index},
          {"keys_left", sensor.keys_left()},
          {"last_heard", time_or_null(last_heard)},
          {"expected_end", time_or_null(sensor.expected_end())}};
}

// Adds what it takes to decrypt, renew or transfer the sensor.
Result<json::object> details_of(const ledger::Ledger& ledger, const ledger::Sensor& sensor) {
  json::object details = summary_of(ledger.registry(), sensor);
  if (!ledger.registry().description_of(sensor).empty())
    details["description"] = fields::to_json(description_of(ledger.registry(), sensor));
  details["transfers"] = sensor.rare->transfers;
  json::array& chains = details["chains"].emplace_array();
  std::optional<Digest> transfer;
  for (const ledger::Sensor* chain : ledger.registry().chains_of(sensor)) {
    json::object entry{{"id", chain->id().hex()},
                       {"enrolled_in", chain->enrolled_in.value},
                       {"offset", chain->offset},
                       {"length", chain->length},
                       {"newest_index", chain->newest.index},
                       {"newest_key", chain->newest.key.hex()}};
    if (chain->lowest_index > 1) entry["first_index"] = chain->lowest_index;
    if (chain->floor > 0) entry["floor"] = chain->floor;
    if (const uint32_t gone = BBOX_TRY(ledger.history().gone(*chain)).highest(); gone > 0)
      entry["gone_up_to"] = gone;
    if (chain->keyed()) entry["tag_check"] = chain->seals->tag_check.hex();
    if (chain->revoked) entry["closed"] = true;
    if (chain->encrypted()) entry["reader_key"] = chain->rare->reader_key.hex();
    chains.push_back(std::move(entry));
    if (!chain->rare->handovers.empty()) transfer = chain->rare->handovers.back().transaction;
  }
  if (transfer) {
    const ledger::Transaction transaction = BBOX_TRY(ledger.chain().transaction(*transfer));
    details["last_transfer"] = to_base64(transaction.payload().sensors().SerializeAsString());
  }
  return details;
}

Result<Response> list_one_chain(const ledger::Registry& registry, std::string_view id) {
  const auto parsed = parse_hex<SensorId>(id);
  if (!parsed) return fail(Error::usage, "id: {}", parsed.error().message);
  json::array sensors;
  if (const ledger::Sensor* chain = registry.find(*parsed))
    sensors.push_back(summary_of(registry, *chain));
  return Response::json({{"sensors", std::move(sensors)}, {"next", nullptr}});
}

// In the indexes that readers see, which go on from one chain to the next.
struct ReadingsAsked {
  uint64_t after = 0;
  uint64_t before = 0;
  uint64_t limit = 0;
  bool all = false;
  Period period;
  bool newest_first = false;

  static Result<ReadingsAsked> from(const Request& request) {
    const std::string order = request.text("order");
    if (!order.empty() && order != "asc" && order != "desc")
      return fail(Error::usage, "order must be asc or desc");
    return ReadingsAsked{BBOX_TRY(request.number("after", 0, INT64_MAX, 0)),
                         BBOX_TRY(request.number("before", 0, INT64_MAX, INT64_MAX)),
                         BBOX_TRY(request.number("limit", 1, kMaxLimit, kDefaultLimit)),
                         BBOX_TRY(request.flag("all")),
                         {BBOX_TRY(request.time("since", Timestamp::min())),
                          BBOX_TRY(request.time("until", Timestamp::max()))},
                         order == "desc"};
  }

  bool reaches(const ledger::Sensor& chain) const {
    return chain.readings > 0 && after < chain.offset + chain.length && before > chain.offset + 1;
  }

  ledger::Query query_of(const ledger::Sensor& chain, size_t found) const {
    return {static_cast<uint32_t>(after - std::min(after, chain.offset)),
            limit - std::min<uint64_t>(limit, found), all, period,
            static_cast<uint32_t>(std::min<uint64_t>(before - 1 - chain.offset, chain.length))};
  }

  std::string next_after(const Request& request, uint64_t bound) const {
    return newest_first ? request.with({{"before", std::to_string(bound + 1)}})
                        : request.with({{"after", std::to_string(bound)}});
  }
};

}  // namespace

// A name that several groups share is the caller's mistake, not the node's.
Result<const ledger::Sensor*> sensor_named(const ledger::Ledger& ledger, std::string_view name) {
  auto sensor = ledger.registry().resolve(name);
  if (!sensor && sensor.error().code != Error::not_found)
    return Error{Error::usage, sensor.error().message};
  return sensor;
}

Result<Response> get_sensors(const ledger::Ledger& ledger, const Request& request) {
  if (const std::string id = request.text("id"); !id.empty())
    return list_one_chain(ledger.registry(), id);
  const uint64_t limit = BBOX_TRY(request.number("limit", 1, kMaxLimit, kDefaultLimit));
  const std::string sought = lower_case(request.text("search"));
  const std::string group = request.text("group");
  const size_t most = sought.empty() && group.empty() ? limit : kMaxSearched;
  const bool with_latest = BBOX_TRY(request.flag("latest"));
  const Instant deadline = Now::read().instant + kLongestWithLatest;
  json::array sensors;
  json::value next;
  const std::vector<const ledger::Sensor*> listed =
      ledger.registry().list(request.text("after"), most + 1);
  for (size_t i = 0; i < listed.size(); ++i) {
    const ledger::Sensor& sensor = *listed[i];
    const bool fits =
        (group.empty() || sensor.group == group) &&
        (sought.empty() || lower_case(sensor.full_name()).find(sought) != std::string::npos);
    const bool is_late = with_latest && !sensors.empty() && Now::read().instant > deadline;
    if (i == most || (fits && (sensors.size() == limit || is_late))) {
      next = request.with({{"after", listed[i - 1]->full_name()}});
      break;
    }
    if (!fits) continue;
    json::object summary = summary_of(ledger.registry(), sensor);
    if (with_latest) {
      // One damaged segment is no reason to list no sensor.
      const auto latest = latest_of(ledger, sensor, ledger::kBucketSize);
      summary["latest"] = latest ? *latest : json::value();
    }
    sensors.push_back(std::move(summary));
  }
  return Response::json({{"sensors", std::move(sensors)}, {"next", std::move(next)}});
}

Result<Response> get_sensor(const ledger::Ledger& ledger, const Request& request) {
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, request.subject));
  return Response::json(BBOX_TRY(details_of(ledger, sensor)));
}

Result<Response> get_readings(const ledger::Ledger& ledger, const Request& request) {
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, request.subject));
  const ReadingsAsked asked = BBOX_TRY(ReadingsAsked::from(request));
  std::optional<FieldAdder> adder;
  if (BBOX_TRY(request.flag("fields"))) adder.emplace(ledger.registry(), sensor);
  std::vector<const ledger::Sensor*> chains = ledger.registry().chains_of(sensor);
  std::erase_if(chains, [&](const ledger::Sensor* chain) { return !asked.reaches(*chain); });
  if (asked.newest_first) std::ranges::reverse(chains);

  json::array readings;
  json::object gone;
  uint64_t first_gone = UINT64_MAX;
  std::pair<const ledger::Sensor*, pb::GoneReadings> last_loss{};
  json::value next;
  for (const ledger::Sensor* chain : chains) {
    const ledger::Query query = asked.query_of(*chain, readings.size());
    ledger::ReadingPage page{{}, asked.newest_first ? query.up_to : query.after, {}};
    if (query.limit > 0) {
      page = BBOX_TRY(asked.newest_first ? ledger.history().read_back(*chain, query)
                                         : ledger.history().read(*chain, query));
    }
    for (const ledger::Judged& item : page.items) {
      json::object reading = reading_of(*chain, item);
      if (adder) adder->add(*chain, item, reading);
      readings.push_back(std::move(reading));
    }
    if (page.gone) {
      first_gone = std::min(first_gone, chain->offset + 1);
      if (last_loss.first == nullptr || !asked.newest_first) last_loss = {chain, *page.gone};
      gone = range_gone(*last_loss.first, last_loss.second, first_gone);
    }
    if (!page.next) continue;
    next = asked.next_after(request, chain->offset + *page.next);
    break;
  }
  if (!gone.empty() && readings.empty() && next.is_null())
    return Error{Error::gone, std::string(gone["detail"].as_string())};
  json::object answer{{"readings", std::move(readings)}, {"next", std::move(next)}};
  if (!gone.empty()) answer["gone"] = std::move(gone);
  return Response::json(std::move(answer));
}

// One block for each page, since one may hold a whole fleet's keys.
Result<Response> get_grants(const ledger::Ledger& ledger, const Request& request) {
  const std::string group = request.text("group");
  const auto found =
      BBOX_TRY(ledger.grants_above({BBOX_TRY(request.number("after", 0, INT64_MAX, 0))}));
  json::array grants;
  if (!found) return Response::json({{"grants", std::move(grants)}, {"next", nullptr}});
  for (const ledger::Transaction& transaction : found->transactions) {
    const pb::SensorChanges& changes = transaction.payload().sensors();
    if (!group.empty() && ledger::grantee_of(changes) != group) continue;
    grants.push_back({{"block", found->height.value},
                      {"group", ledger::grantee_of(changes)},
                      {"grant", to_base64(changes.grant())}});
  }
  return Response::json({{"grants", std::move(grants)},
                         {"next", request.with({{"after", std::to_string(found->height.value)}})}});
}

Result<Response> get_heard(const Peer& peer, const Request& request) {
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(peer.ledger(), request.subject));
  json::array chains;
  for (const ledger::Sensor* chain : peer.ledger().registry().chains_of(sensor)) {
    const Anchor newest = peer.newest_key(*chain);
    chains.push_back({{"id", chain->id().hex()},
                      {"newest_index", newest.index},
                      {"newest_key", newest.key.hex()}});
  }
  return Response::json({{"chains", std::move(chains)}});
}

}  // namespace bbox::peer

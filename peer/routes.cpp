#include "peer/routes.h"

#include <boost/json/value.hpp>

#include "core/text.h"

namespace bbox::peer {
namespace {

namespace json = boost::json;
using net::Request;
using net::Response;

constexpr uint64_t kDefaultLimit = 1'000;
constexpr uint64_t kMaxLimit = 10'000;

// A name that several groups share is the caller's mistake, not the node's.
Result<const ledger::Sensor*> sensor_named(const ledger::Ledger& ledger, std::string_view name) {
  auto sensor = ledger.registry().resolve(name);
  if (!sensor && sensor.error().code != Error::not_found)
    return Error{Error::usage, sensor.error().message};
  return sensor;
}

json::object describe(const ledger::Sensor& sensor) {
  return {{"name", sensor.name},
          {"group", sensor.group},
          {"id", sensor.id().hex()},
          {"public_key", sensor.public_key.hex()},
          {"length", sensor.length},
          {"sealed", sensor.sealed()},
          {"enrolled_in", sensor.enrolled_in.value},
          {"readings", sensor.readings},
          {"newest_index", sensor.newest.index},
          {"keys_left", sensor.last_index() - sensor.newest.index},
          {"last_heard",
           sensor.readings == 0 ? json::value() : json::value(to_rfc3339(sensor.last_heard))}};
}

json::object describe(const ledger::Sensor& sensor, const ledger::Page::Item& item) {
  const ledger::Version& version = item.version;
  json::object reading;
  reading.reserve(10);
  reading["sensor"] = sensor.name;
  reading["index"] = version.index();
  reading["payload"] = to_base64(version.payload());
  if (is_utf8(version.payload())) reading["text"] = version.payload();
  reading["status"] = name_of(item.status);
  reading["late"] = version.late();
  reading["witnesses"] = version.witnesses();
  reading["received_at"] = to_rfc3339(from_unix_ms(version.received_ms()));
  reading["block"] = version.height();
  return reading;
}

json::object describe(const pb::TransactionOutcome& outcome) {
  json::object result{{"outcome", ledger::name_of(outcome.reason())}};
  if (!outcome.detail().empty()) result["detail"] = outcome.detail();
  json::array refused;
  for (const auto& reading : outcome.refused_readings()) {
    refused.push_back(
        {{"position", reading.position()}, {"reason", ledger::name_of(reading.reason())}});
  }
  if (!refused.empty()) result["refused_readings"] = std::move(refused);
  return result;
}

json::object describe(const Result<ledger::Transaction, ledger::Refusal>& transaction,
                      const pb::TransactionOutcome& outcome) {
  json::object result = describe(outcome);
  if (!transaction) return result;
  result["id"] = transaction->id().hex();
  const pb::Payload& payload = transaction->payload();
  if (payload.has_readings()) {
    result["kind"] = "readings";
    result["readings"] = transaction->readings().readings.size();
    result["endorsements"] = transaction->endorsements().size();
  } else {
    result["kind"] = payload.has_sensors() ? "sensors" : "config";
  }
  return result;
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
  for (const ledger::Sensor* sensor : page) sensors.push_back(describe(*sensor));
  return Response::json({{"sensors", std::move(sensors)}, {"next", std::move(next)}});
}

Result<Response> get_readings(const ledger::Ledger& ledger, const std::string& name,
                              const Request& request) {
  BBOX_TRY(request.expect({"after", "limit", "all"}));
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, name));
  ledger::Query query;
  query.after = static_cast<uint32_t>(BBOX_TRY(request.number("after", 0, UINT32_MAX, 0)));
  query.limit = BBOX_TRY(request.number("limit", 1, kMaxLimit, kDefaultLimit));
  query.all = BBOX_TRY(request.flag("all"));
  const ledger::Page page = BBOX_TRY(ledger.history().read(sensor, query));

  json::array readings;
  for (const ledger::Page::Item& item : page.items) readings.push_back(describe(sensor, item));
  json::value next;
  if (page.next) {
    next = fmt::format("/v1/sensors/{}/readings?after={}&limit={}{}", net::percent_encode(name),
                       *page.next, query.limit, query.all ? "&all=true" : "");
  }
  return Response::json({{"readings", std::move(readings)}, {"next", std::move(next)}});
}

// A name may be "group/name", with its slash escaped or not.
Result<Response> get_sensor(const ledger::Ledger& ledger, std::span<const std::string> path,
                            const Request& request) {
  if (path.size() > 1 && path.back() == "readings")
    return get_readings(ledger, join(path.first(path.size() - 1), "/"), request);
  return Response::json(describe(*BBOX_TRY(sensor_named(ledger, join(path, "/")))));
}

Result<Response> get_block(const ledger::Ledger& ledger, std::string_view text) {
  const auto number = parse_unsigned(text);
  if (!number) return fail(Error::usage, "\"{}\" is not a block height", text);
  const Height height{*number};
  if (height > ledger.tip().height)
    return fail(Error::not_found, "this peer's ledger ends at block {}", ledger.tip().height);
  const ledger::Block block = BBOX_TRY(ledger.chain().block_at(height));
  const pb::BlockOutcome outcome =
      height == Height() ? pb::BlockOutcome() : BBOX_TRY(ledger.outcome_at(height));

  json::array transactions;
  for (const auto& transaction : block.transactions) {
    const int position = static_cast<int>(transactions.size());
    transactions.push_back(describe(transaction, position < outcome.transactions_size()
                                                     ? outcome.transactions(position)
                                                     : pb::TransactionOutcome()));
  }
  return Response::json(
      {{"height", height.value},
       {"hash", block.hash.hex()},
       {"previous", block.header.previous.hex()},
       {"type", block.header.type == ledger::BlockType::config ? "config" : "data"},
       {"time", to_rfc3339(block.header.time)},
       {"bytes", block.bytes->size()},
       {"transactions", std::move(transactions)}});
}

Result<Response> get_transaction(const ledger::Ledger& ledger, std::string_view text) {
  const auto id = Digest::parse(text);
  if (!id) return fail(Error::usage, "a transaction id is 64 hex digits");
  const auto place = BBOX_TRY(ledger.chain().find(*id));
  if (!place) return fail(Error::not_found, "this peer's ledger has no such transaction");
  const pb::BlockOutcome outcome = BBOX_TRY(ledger.outcome_at(place->height));
  if (std::cmp_greater_equal(place->position, outcome.transactions_size()))
    return fail("block {}: its stored outcome is damaged", place->height);
  json::object result = describe(outcome.transactions(static_cast<int>(place->position)));
  result["id"] = id->hex();
  result["block"] = place->height.value;
  return Response::json(result);
}

}  // namespace

std::optional<Result<Response>> route(const ledger::Ledger& ledger, const Request& request) {
  const std::span<const std::string> path = request.path;
  if (path.size() < 2 || path[0] != "v1") return std::nullopt;
  if (path[1] == "sensors")
    return path.size() == 2 ? get_sensors(ledger, request)
                            : get_sensor(ledger, path.subspan(2), request);
  if (path[1] == "blocks" && path.size() == 3) return get_block(ledger, path[2]);
  if (path[1] == "transactions" && path.size() == 3) return get_transaction(ledger, path[2]);
  return std::nullopt;
}

}  // namespace bbox::peer

#include "peer/routes.h"

#include <boost/json/value.hpp>

#include "core/text.h"
#include "peer/sensor_routes.h"

namespace bbox::peer {
namespace {

namespace json = boost::json;
using net::Request;
using net::Response;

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
  if (path[1] == "sensors") return route_sensors(ledger, path.subspan(2), request);
  if (path[1] == "alarms" && path.size() == 2) return get_alarms(ledger, request);
  if (path[1] == "blocks" && path.size() == 3) return get_block(ledger, path[2]);
  if (path[1] == "transactions" && path.size() == 3) return get_transaction(ledger, path[2]);
  return std::nullopt;
}

}  // namespace bbox::peer

#include "peer/api/block_routes.h"

#include <boost/json/value.hpp>

#include "core/strings.h"
#include "ledger/store/archive.h"
#include "peer/api/block_json.h"
#include "peer/api/reading_json.h"

namespace bbox::peer {

namespace json = boost::json;
using net::Request;
using net::Response;

namespace {

// A page ends once it has cost the reading of so many bytes of blocks.
constexpr size_t kPageBytes = 4 << 20;

Result<json::object> describe_block(const ledger::Ledger& ledger, Height height, bool full) {
  const ledger::Block block = BBOX_TRY(ledger.chain().block_at(height));
  return to_json(
      block, height == Height() ? pb::BlockOutcome() : BBOX_TRY(ledger.outcome_at(height)), full);
}

Result<ledger::Extension> config_update(const ledger::Ledger& ledger, uint64_t sequence) {
  ledger::Tip tip = ledger.tip();
  tip.height = BBOX_TRY(ledger.chain().find_config(sequence)).value_or(Height());
  ledger::Block block = BBOX_TRY(ledger.chain().block_at(tip.height));
  tip.time = block.header.time;
  tip.config = std::make_shared<const msp::Config>(BBOX_TRY(ledger::config_in(block)));
  return ledger::Extension{std::move(block), std::move(tip)};
}

}  // namespace

Result<Response> get_blocks(const ledger::Ledger& ledger, const Request& request) {
  const uint64_t limit = BBOX_TRY(request.number("limit", 1, 100, 20));
  uint64_t before = std::min(BBOX_TRY(request.number("before", 0, INT64_MAX, INT64_MAX)),
                             ledger.tip().height.value + 1);
  const ledger::SegmentCatalog& segments = *ledger.chain().segments();
  const uint64_t first = segments.first_held().value;
  if (before > 0 && before <= first) return segments.gone();
  json::array blocks;
  for (uint64_t bytes = 0; before > first && blocks.size() < limit && bytes < kPageBytes;) {
    blocks.push_back(BBOX_TRY(describe_block(ledger, {--before}, false)));
    bytes += blocks.back().at("bytes").to_number<uint64_t>();
  }
  json::value next;
  if (before > first) next = request.with({{"before", std::to_string(before)}});
  json::object answer{{"blocks", std::move(blocks)}, {"next", std::move(next)}};
  if (first > 0 && before == first) answer["gone"] = range_gone(segments);
  return Response::json(std::move(answer));
}

Result<Response> get_block(const ledger::Ledger& ledger, const Request& request) {
  const auto number = parse_unsigned(request.subject);
  if (!number) return fail(Error::usage, "\"{}\" is not a block height", request.subject);
  if (*number > ledger.tip().height.value)
    return fail(Error::not_found, "this peer's ledger ends at block {}", ledger.tip().height);
  const bool full = BBOX_TRY(request.flag("full"));
  return Response::json(BBOX_TRY(describe_block(ledger, {*number}, full)));
}

Result<Response> get_records(const ledger::Ledger& ledger, const Request& request) {
  Response response{200, "", "application/octet-stream"};
  for (Height height{BBOX_TRY(request.number("from", 0, INT64_MAX, 0))};
       height <= ledger.tip().height && response.body.size() < kPageBytes; height = height.next()) {
    const auto block = ledger.chain().bytes_at(height);
    if (!block) return response.body.empty() ? Result<Response>(block.error()) : response;
    ledger::append_record(**block, response.body);
  }
  return response;
}

Result<Response> get_transaction(const ledger::Ledger& ledger, const Request& request) {
  const auto id = Digest::parse(request.subject);
  if (!id) return fail(Error::usage, "a transaction id is 64 hex digits");
  const auto place = BBOX_TRY(ledger.chain().find(*id));
  if (const ledger::SegmentCatalog& segments = *ledger.chain().segments(); !place) {
    return fail(Error::not_found, "this peer's ledger has no such transaction{}",
                segments.first_held() > Height() ? ", but " + segments.gone().message : "");
  }
  const pb::BlockOutcome outcome = BBOX_TRY(ledger.outcome_at(place->height));
  if (std::cmp_greater_equal(place->position, outcome.transactions_size()))
    return fail("block {}: its stored outcome is damaged", place->height);
  json::object result = to_json(outcome.transactions(static_cast<int>(place->position)));
  result["id"] = id->hex();
  result["block"] = place->height.value;
  return Response::json(result);
}

// The bound is a block, and `skip` passes over alarms of the next, so that a page can end anywhere.
Result<Response> get_alarms(const ledger::Ledger& ledger, const Request& request) {
  constexpr uint64_t kMaxAlarms = 1'000;
  const bool backwards = request.query.contains("before");
  if (backwards && request.query.contains("after"))
    return fail(Error::usage, "give after or before, not both");
  const std::string bound_name = backwards ? "before" : "after";
  const uint64_t limit = BBOX_TRY(request.number("limit", 1, kMaxAlarms, kMaxAlarms));
  uint64_t skip = BBOX_TRY(request.number("skip", 0, INT32_MAX, 0));
  Height bound{BBOX_TRY(request.number(bound_name, 0, INT64_MAX, 0))};
  const ledger::SegmentCatalog& segments = *ledger.chain().segments();
  const bool starts_in_gone = !backwards && bound.next() < segments.first_held();
  json::array alarms;
  const auto answer = [&](json::value next) {
    const bool ends_in_gone = backwards && next.is_null() && segments.first_held() > Height();
    json::object body{{"alarms", std::move(alarms)}, {"next", std::move(next)}};
    if (starts_in_gone || ends_in_gone) body["gone"] = range_gone(segments);
    return Response::json(std::move(body));
  };
  while (const std::optional<Height> height =
             BBOX_TRY(backwards ? ledger.alarms_below(bound) : ledger.alarms_above(bound))) {
    const pb::BlockOutcome outcome = BBOX_TRY(ledger.outcome_at(*height));
    for (int i = static_cast<int>(std::exchange(skip, 0)); i < outcome.alarms_size(); ++i) {
      if (alarms.size() == limit) {
        // Newer blocks may come meanwhile, and must not be the ones skipped in.
        bound = backwards ? height->next() : bound;
        return answer(json::value(request.with(
            {{bound_name, std::to_string(bound.value)}, {"skip", std::to_string(i)}})));
      }
      const pb::Alarm& alarm = outcome.alarms(backwards ? outcome.alarms_size() - 1 - i : i);
      alarms.push_back(BBOX_TRY(alarm_of(ledger, alarm, *height)));
    }
    bound = *height;
  }
  return answer(nullptr);
}

Result<Response> get_config_history(const ledger::Ledger& ledger, const Request& request) {
  const uint64_t limit = BBOX_TRY(request.number("limit", 1, 100, 20));
  uint64_t before = std::min(BBOX_TRY(request.number("before", 0, INT64_MAX, INT64_MAX)),
                             ledger.config().sequence + 1);
  json::array history;
  while (before > 0 && history.size() < limit) {
    const ledger::Extension update = BBOX_TRY(config_update(ledger, --before));
    const ledger::Tip earlier =
        before > 0 ? BBOX_TRY(config_update(ledger, before - 1)).tip : ledger::Tip();
    history.push_back(describe_update(before > 0 ? &earlier : nullptr, update));
  }
  json::value next;
  if (before > 0) next = request.with({{"before", std::to_string(before)}});
  return Response::json({{"history", std::move(history)}, {"next", std::move(next)}});
}

}  // namespace bbox::peer

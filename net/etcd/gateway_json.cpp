#include "net/etcd/gateway_json.h"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "core/strings.h"

namespace bbox::net {
namespace {

namespace json = boost::json;

json::object range_json(const pb::EtcdRequest::Range& range) {
  json::object object{{"key", to_base64(range.key())}};
  if (!range.end().empty()) object["range_end"] = to_base64(range.end());
  if (range.limit() != 0) object["limit"] = range.limit();
  return object;
}

json::object transaction_json(const pb::EtcdRequest::Transaction& transaction) {
  json::array reads;
  for (const auto& range : transaction.reads())
    reads.push_back(json::object{{"request_range", range_json(range)}});
  if (!transaction.has_guard()) return {{"success", std::move(reads)}};

  // A comparison of values fails on a key that is absent; its revision of creation is then 0.
  const pb::EtcdPair& guard = transaction.guard();
  json::object compare{{"key", to_base64(guard.key())}, {"result", "EQUAL"}};
  compare["target"] = guard.value().empty() ? "CREATE" : "VALUE";
  if (guard.value().empty()) {
    compare["create_revision"] = 0;
  } else {
    compare["value"] = to_base64(guard.value());
  }

  json::array success;
  if (transaction.has_erase())
    success.push_back(json::object{{"request_delete_range", range_json(transaction.erase())}});
  for (const pb::EtcdPair& put : transaction.puts()) {
    json::object& pair =
        success.emplace_back(json::object()).get_object()["request_put"].emplace_object();
    pair["key"] = to_base64(put.key());
    pair["value"] = to_base64(put.value());
  }
  success.insert(success.end(), reads.begin(), reads.end());

  json::object object;
  object["compare"].emplace_array().push_back(std::move(compare));
  object["success"] = std::move(success);
  object["failure"] = std::move(reads);
  return object;
}

// The gateway leaves out what is zero or empty, so a field that is absent is null.
const json::value& member(const json::value& value, std::string_view name) {
  static const json::value null;
  const json::value* found = value.is_object() ? value.get_object().if_contains(name) : nullptr;
  return found != nullptr ? *found : null;
}

std::string_view text_of(const json::value& value) {
  return value.is_string() ? value.get_string().subview() : "";
}

// It writes 64-bit numbers as strings.
uint64_t number_of(const json::value& value) { return parse_unsigned(text_of(value)).value_or(0); }

std::span<const json::value> items_of(const json::value& value) {
  if (!value.is_array()) return {};
  return {value.get_array().data(), value.get_array().size()};
}

void add_pair(const json::value& from, pb::EtcdReply& reply) {
  auto key = from_base64(text_of(member(from, "key")));
  auto value = from_base64(text_of(member(from, "value")));
  if (!key || !value) return reply.set_error("it answers with text that is not base64");
  pb::EtcdPair& pair = *reply.add_pairs();
  pair.set_key(*std::move(key));
  pair.set_value(*std::move(value));
  pair.set_revision(number_of(member(from, "mod_revision")));
}

std::string_view complaint_in(const json::value& answer) {
  const json::value& result = member(answer, "result");
  for (const json::value* field :
       {&member(answer, "message"), &member(member(answer, "error"), "message"),
        &member(result, "cancel_reason")}) {
    if (!text_of(*field).empty()) return text_of(*field);
  }
  if (member(result, "compact_revision").is_string()) return "the watch is behind a compaction";
  return member(result, "canceled") == true ? "the watch was cancelled" : "";
}

}  // namespace

GatewayCall gateway_call(const pb::EtcdRequest& request) {
  if (request.has_transaction())
    return {"/v3/kv/txn", json::serialize(transaction_json(request.transaction()))};
  if (!request.has_watch())
    return {"/v3/kv/compaction", json::serialize(json::object{{"revision", request.compact_to()}})};
  json::object watch = range_json(request.watch().range());
  watch["start_revision"] = request.watch().revision();
  watch["filters"].emplace_array().emplace_back("NODELETE");
  return {"/v3/watch", json::serialize(json::object{{"create_request", std::move(watch)}})};
}

pb::EtcdReply gateway_reply(std::string_view text) {
  constexpr size_t kQuoted = 200;
  json::error_code ignored;
  const json::value answer = json::parse(text, ignored);
  const json::value& result =
      member(answer, "result").is_object() ? member(answer, "result") : answer;

  pb::EtcdReply reply;
  reply.set_revision(number_of(member(member(result, "header"), "revision")));
  if (const std::string_view complaint = complaint_in(answer); !complaint.empty()) {
    reply.set_error(printable(complaint.substr(0, kQuoted)));
  } else if (reply.revision() == 0) {
    reply.set_error("this is no answer of etcd's v3 JSON gateway: " +
                    printable(text.substr(0, kQuoted)));
  }
  for (const json::value& event : items_of(member(result, "events")))
    add_pair(member(event, "kv"), reply);
  for (const json::value& response : items_of(member(result, "responses"))) {
    for (const json::value& pair : items_of(member(member(response, "response_range"), "kvs")))
      add_pair(pair, reply);
  }
  return reply;
}

}  // namespace bbox::net

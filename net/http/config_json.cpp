#include "net/http/config_json.h"

#include <boost/json/value.hpp>

namespace bbox::net {
namespace {

namespace json = boost::json;

template <class Key>
json::value hex_or_null(const std::optional<Key>& key) {
  return key ? json::value(key->hex()) : json::value();
}

}  // namespace

json::object to_json(const msp::Config& config) {
  json::array orderers;
  json::array peers;
  for (const msp::Node& node : config.nodes) {
    json::object entry{{"id", node.id.value},
                       {"name", node.name},
                       {"key", node.key.hex()},
                       {"address", node.address.text()}};
    if (node.role() == msp::Role::orderer) {
      entry["votes"] = !node.learner;
      orderers.push_back(std::move(entry));
    } else {
      entry["group"] = node.group;
      peers.push_back(std::move(entry));
    }
  }
  json::array groups;
  for (const msp::Group& group : config.groups) {
    groups.push_back({{"name", group.name},
                      {"admin", hex_or_null(group.admin_key)},
                      {"reader_key", hex_or_null(group.reader_key)},
                      {"agreement_ms", group.agreement.count()},
                      {"max_verifications", group.max_verifications},
                      {"reorder_window", group.reorder_window},
                      {"min_witnesses", group.min_witnesses},
                      {"commit_interval_ms",
                       config.rules >= msp::kProofRules ? group.commit_interval.count() : 0},
                      {"keyed_only", group.keyed_only}});
  }
  json::array msp_keys;
  for (const auto& [name, key] : config.msp.holders)
    msp_keys.push_back(json::object{{"name", name}, {"key", key.hex()}});
  return {{"name", config.name},
          {"sequence", config.sequence},
          {"rules", config.rules},
          {"consensus", name_of(config.consensus)},
          {"msp", config.msp.holders.front().key.hex()},
          {"msp_keys", std::move(msp_keys)},
          {"msp_threshold", config.msp.threshold},
          {"policy", config.policy.text()},
          {"own_signature_counts", config.own_signature_counts},
          {"block_bytes", config.block_bytes},
          {"block_timeout_ms", config.block_timeout.count()},
          {"snapshot_mib", config.snapshot_mib()},
          {"orderers", std::move(orderers)},
          {"groups", std::move(groups)},
          {"peers", std::move(peers)}};
}

}  // namespace bbox::net

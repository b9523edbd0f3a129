#include "cli/settings/network_file.h"

#include <boost/json/serialize.hpp>

#include "cli/settings/node_settings.h"
#include "core/strings.h"
#include "core/text/encoding.h"

namespace bbox::cli {
namespace {

// 64 hex digits, or a file that holds them.
template <class Key>
Result<Key> key_at(const Yaml& value) {
  if (const auto key = Key::parse(BBOX_TRY(value.text()))) return *key;
  const auto text = read_text_file(BBOX_TRY(value.path()), 4'096);
  if (!text)
    return value.error("expected 64 hex digits, or a file that holds them: " +
                       text.error().message);
  const auto key = Key::parse(text->substr(0, text->find_last_not_of(" \n") + 1));
  if (!key)
    return value.error("that file does not hold a public key; bbox key new writes one as FILE.pub");
  return *key;
}

Result<Milliseconds> milliseconds_at(const Yaml& value) {
  const Duration duration = BBOX_TRY(value.duration());
  if (duration < 1ms || duration > 60s) return value.error("expected 1ms to 60s");
  return std::chrono::round<Milliseconds>(duration);
}

Result<std::string> name_at(const Yaml& value) {
  std::string name = BBOX_TRY(value.text());
  BBOX_TRY(value.blame(msp::check_name("member", name)));
  return name;
}

Result<msp::Policy> policy_at(const Yaml& value) {
  const std::string text = BBOX_TRY(value.text());
  return value.blame(msp::Policy::parse(text));
}

Result<msp::Consensus> consensus_at(const Yaml& value) {
  const std::string text = BBOX_TRY(value.text());
  return value.blame(msp::parse_consensus(text));
}

// One key, or a threshold and a list of named keys.
Result<msp::Msp> msp_at(const Yaml& value) {
  if (!value.is_mapping()) return msp::Msp::of_one(BBOX_TRY(key_at<PublicKey>(value)));
  BBOX_TRY(value.expect_keys({"threshold", "keys"}));
  msp::Msp found;
  for (const Yaml& entry : value["keys"].items()) {
    BBOX_TRY(entry.expect_keys({"name", "key"}));
    const std::string name = BBOX_TRY(name_at(entry["name"]));
    const PublicKey key = BBOX_TRY(key_at<PublicKey>(entry["key"]));
    found.holders.push_back({name, key});
  }
  if (found.holders.empty()) return value["keys"].error("expected a list of names and keys");
  found.threshold =
      static_cast<uint32_t>(BBOX_TRY(value["threshold"].integer(1, found.holders.size())));
  // The order of the file is no change.
  std::ranges::sort(found.holders, {}, &msp::Msp::Holder::name);
  return found;
}

std::string msp_yaml(const msp::Msp& msp) {
  if (msp.is_one_key()) return " " + msp.holders.front().key.hex();
  std::string text = fmt::format("\n  threshold: {}\n  keys:", msp.threshold);
  for (const auto& [name, key] : msp.holders)
    text += fmt::format("\n    - name: {}\n      key: {}", yaml_scalar(name), key.hex());
  return text;
}

Result<void> add_node(const Yaml& entry, const std::string& group, const msp::Config* current,
                      msp::Config& config) {
  BBOX_TRY(entry.expect_keys({"name", "key", "address"}));
  msp::Node node;
  node.name = BBOX_TRY(name_at(entry["name"]));
  node.key = BBOX_TRY(key_at<PublicKey>(entry["key"]));
  node.address = BBOX_TRY(entry["address"].address());
  node.group = group;
  if (std::ranges::count(config.nodes, node.name, &msp::Node::name) != 0)
    return entry["name"].error(fmt::format("\"{}\" appears twice", node.name));

  const msp::Node* known = current != nullptr ? current->node(node.name) : nullptr;
  if (known != nullptr && known->group == group) {
    node.id = known->id;
    node.learner = known->learner;
    config.nodes.push_back(std::move(node));
  } else {
    node.learner = current != nullptr && group.empty();
    config.add(std::move(node));
  }
  return {};
}

Result<void> add_group(const Yaml& entry, const msp::Config* current, msp::Config& config) {
  BBOX_TRY(entry.expect_keys({"name", "admin", "reader_key", "agreement", "max_verifications",
                              "reorder_window", "min_witnesses", "keyed_only", "commit_interval",
                              "peers"}));
  msp::Group group;
  group.name = BBOX_TRY(name_at(entry["name"]));
  if (BBOX_TRY(entry["admin"].text()) != "revoked")
    group.admin_key = BBOX_TRY(key_at<PublicKey>(entry["admin"]));
  // What the file leaves out stays as the group's admin has set it.
  if (const msp::Group* known = current != nullptr ? current->group(group.name) : nullptr) {
    const auto admin = group.admin_key;
    group = *known;
    group.admin_key = admin;
  }
  BBOX_TRY(entry["reader_key"].read(group.reader_key, key_at<BoxKey>));
  BBOX_TRY(entry["agreement"].read(group.agreement, milliseconds_at));
  BBOX_TRY(entry["max_verifications"].read(group.max_verifications, &Yaml::integer, 1U,
                                           msp::Group::kMostVerifications));
  BBOX_TRY(entry["reorder_window"].read(group.reorder_window, &Yaml::integer, 0U,
                                        msp::Group::kWidestWindow));
  BBOX_TRY(entry["min_witnesses"].read(group.min_witnesses, &Yaml::integer, 1U,
                                       msp::Group::kMostWitnesses));
  BBOX_TRY(entry["commit_interval"].read(group.commit_interval, milliseconds_at));
  BBOX_TRY(entry["keyed_only"].read(group.keyed_only, &Yaml::flag));
  config.groups.push_back(group);
  for (const Yaml& peer : entry["peers"].items())
    BBOX_TRY(add_node(peer, group.name, current, config));
  return {};
}

std::string in_quotes(std::string_view text) {
  return boost::json::serialize(boost::json::string_view(text));
}

std::string nodes_yaml(const std::vector<const msp::Node*>& nodes, std::string_view indent) {
  std::string text = nodes.empty() ? " []\n" : "\n";
  for (const msp::Node* node : nodes) {
    text +=
        fmt::format("{0}- name: {1}{2}\n{0}  key: {3}\n{0}  address: \"{4}\"\n", indent,
                    yaml_scalar(node->name), node->learner ? "  # catching up; no vote yet" : "",
                    node->key.hex(), node->address.text());
  }
  return text;
}

}  // namespace

Result<msp::Config> load_network(const Path& file, const msp::Config* current) {
  const Yaml yaml = BBOX_TRY(load_settings(file));
  BBOX_TRY(
      yaml.expect_keys({"version", "name", "consensus", "msp", "policy", "own_signature_counts",
                        "block_bytes", "block_timeout", "snapshot_mib", "orderers", "groups"}));
  msp::Config config;
  if (current != nullptr) {
    config.sequence = current->sequence;
    config.rules = current->rules;
    config.consensus = current->consensus;
    config.next_node_id = current->next_node_id;
  }
  config.name = BBOX_TRY(name_at(yaml["name"]));
  config.msp = BBOX_TRY(msp_at(yaml["msp"]));
  BBOX_TRY(yaml["consensus"].read(config.consensus, consensus_at));
  BBOX_TRY(yaml["policy"].read(config.policy, policy_at));
  BBOX_TRY(yaml["own_signature_counts"].read(config.own_signature_counts, &Yaml::flag));
  BBOX_TRY(yaml["block_bytes"].read(config.block_bytes, &Yaml::integer, msp::Config::kSmallestBlock,
                                    msp::Config::kLargestBlock));
  BBOX_TRY(yaml["block_timeout"].read(config.block_timeout, milliseconds_at));
  BBOX_TRY(yaml["snapshot_mib"].read(config.snapshot_bytes, &Yaml::integer, 0U,
                                     msp::Config::kMostSnapshotMib));
  config.snapshot_bytes <<= 20;
  for (const Yaml& entry : yaml["orderers"].items()) BBOX_TRY(add_node(entry, "", current, config));
  for (const Yaml& entry : yaml["groups"].items()) BBOX_TRY(add_group(entry, current, config));

  std::ranges::sort(config.nodes, {}, &msp::Node::id);
  if (current != nullptr) {
    // The order of the file is no change.
    const auto place = [&](const msp::Group& group) {
      const auto known = std::ranges::find(current->groups, group.name, &msp::Group::name);
      return std::pair(known - current->groups.begin(), group.name);
    };
    std::ranges::sort(config.groups, {}, place);
  }
  BBOX_TRY(config.validate().within(file.string()));
  return config;
}

std::string network_yaml(const msp::Config& config) {
  std::string text = fmt::format(
      "# configuration {}\nname: {}\nconsensus: {}\nmsp:{}\npolicy: {}\nown_signature_counts: "
      "{}\nblock_bytes: {}\nblock_timeout: {}\n",
      config.sequence, yaml_scalar(config.name), name_of(config.consensus), msp_yaml(config.msp),
      in_quotes(config.policy.text()), config.own_signature_counts, config.block_bytes,
      to_text(config.block_timeout));
  if (config.rules >= msp::kSnapshotRules)
    text += fmt::format("snapshot_mib: {}\n", config.snapshot_mib());
  text += "orderers:" + nodes_yaml(config.orderers(), "  ") +
          (config.groups.empty() ? "groups: []\n" : "groups:\n");
  for (const msp::Group& group : config.groups) {
    text += fmt::format("  - name: {}\n    admin: {}\n", yaml_scalar(group.name),
                        group.admin_key ? group.admin_key->hex() : "revoked");
    if (group.reader_key) text += fmt::format("    reader_key: {}\n", group.reader_key->hex());
    text += fmt::format("    agreement: {}\n    max_verifications: {}\n    reorder_window: {}\n",
                        to_text(group.agreement), group.max_verifications, group.reorder_window);
    if (config.rules >= msp::kProofRules)
      text += fmt::format("    min_witnesses: {}\n    keyed_only: {}\n    commit_interval: {}\n",
                          group.min_witnesses, group.keyed_only, to_text(group.commit_interval));
    text += "    peers:" + nodes_yaml(config.peers_of(group.name), "      ");
  }
  return text;
}

}  // namespace bbox::cli

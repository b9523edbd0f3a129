#include "msp/config.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <set>

#include "core/proto/config.pb.h"
#include "core/strings.h"

namespace bbox::msp {
namespace {

constexpr std::array<std::string_view, 3> kConsensusNames{"raft", "pbft", "etcd"};
constexpr size_t kMaxNameSize = 63;
constexpr size_t kMaxNodes = 2'000;
constexpr size_t kMaxGroups = 1'000;
// A new-view message grows with the square of this, and must fit in one packet.
constexpr int kMaxPbftVoters = 64;

template <class Range, class Value, class Member>
auto find_by(const Range& range, const Value& value, Member member) {
  const auto found = std::ranges::find(range, value, member);
  return found == range.end() ? nullptr : &*found;
}

Result<void> check_range(std::string_view what, int64_t value, int64_t least, int64_t most) {
  if (value < least || value > most)
    return fail("{} is {}; it must be {} to {}", what, value, least, most);
  return {};
}

Result<PublicKey> key_of(std::string_view owner, ByteView bytes) {
  const auto key = PublicKey::from(bytes);
  if (!key) return fail("the key of {} is not {} bytes long", owner, PublicKey::kSize);
  return *key;
}

Headcount members_of(const Config& config) {
  Headcount members;
  for (const Node& node : config.nodes) {
    if (node.role() == Role::peer) ++members[node.group];
  }
  return members;
}

Result<void> check_members_distinct(const Config& config) {
  std::map<PublicKey, std::string> keys;
  std::set<std::string> names{"own", "any"};
  const auto claim = [&](const std::string& name,
                         const std::optional<PublicKey>& key) -> Result<void> {
    if (!names.insert(lower_case(name)).second) return fail("the name \"{}\" is taken", name);
    if (!key) return {};
    const auto [holder, fresh] = keys.emplace(*key, name);
    if (!fresh) return fail("{} has the same key as {}", name, holder->second);
    return {};
  };
  for (const auto& [name, key] : config.msp.holders) BBOX_TRY(claim(name, key));
  names.emplace(kMspName);
  for (const Group& group : config.groups) BBOX_TRY(claim(group.name, group.admin_key));

  std::map<std::string, std::string> addresses;
  for (const Node& node : config.nodes) {
    BBOX_TRY(claim(node.name, node.key));
    const auto [holder, fresh] = addresses.emplace(node.address.text(), node.name);
    if (!fresh)
      return fail("{} has the same address as {}, {}", node.name, holder->second, holder->first);
  }
  return {};
}

Result<void> check_msp(const Config& config) {
  const auto holders = static_cast<int64_t>(config.msp.holders.size());
  BBOX_TRY(check_range("the number of the MSP's keys", holders, 1, Msp::kMostKeys));
  if (config.msp.threshold > holders) {
    return fail("the MSP's threshold is {}, which is more than its keys; lower it, or add a key",
                config.msp.threshold);
  }
  BBOX_TRY(check_range("the MSP's threshold", config.msp.threshold, 1, holders));
  for (const Msp::Holder& holder : config.msp.holders) BBOX_TRY(check_name("key", holder.name));
  if (config.msp.is_one_key()) return {};
  return config.require_rules(kProofRules, "an MSP of several keys");
}

Result<Msp> msp_in(const pb::Config& message) {
  // To the first rules these fields are unknown, and so ignored.
  if (message.msp_keys().empty() || message.rules() < kProofRules)
    return Msp::of_one(BBOX_TRY(key_of("the MSP", message.msp_key())));
  Msp msp{{}, message.msp_threshold()};
  for (const pb::Config::MspKey& entry : message.msp_keys()) {
    const PublicKey key = BBOX_TRY(key_of(entry.name(), entry.key()));
    msp.holders.push_back({entry.name(), key});
  }
  return msp;
}

Result<void> check_group(const Group& group) {
  BBOX_TRY(check_name("group", group.name));
  BBOX_TRY(check_range("commit_interval in ms", group.commit_interval.count(), 1, 60'000)
               .within(group.name));
  BBOX_TRY(check_range("agreement in ms", group.agreement.count(), 1, 60'000).within(group.name));
  BBOX_TRY(check_range("max_verifications", group.max_verifications, 1, Group::kMostVerifications)
               .within(group.name));
  BBOX_TRY(check_range("min_witnesses", group.min_witnesses, 1, Group::kMostWitnesses)
               .within(group.name));
  return check_range("reorder_window", group.reorder_window, 0, Group::kWidestWindow)
      .within(group.name);
}

Result<void> check_nodes(const Config& config) {
  NodeId previous;
  for (const Node& node : config.nodes) {
    BBOX_TRY(check_name("node", node.name));
    if (node.id <= previous || node.id >= config.next_node_id || is_client(config.next_node_id)) {
      return fail("the id of {} is out of order", node.name);
    }
    previous = node.id;
    if (node.role() == Role::orderer) continue;
    BBOX_TRY(config.require_group(node.group).within(node.name));
    if (node.learner) return fail("{} is a peer, and only an orderer can be a learner", node.name);
  }
  const auto voters = std::ranges::count(config.orderers(), false, &Node::learner);
  const int needed = config.consensus == Consensus::pbft ? 4 : 1;
  if (voters < needed) {
    return fail("{} needs at least {} voting orderer{}, and there would be {}",
                name_of(config.consensus), needed, needed == 1 ? "" : "s", voters);
  }
  if (config.consensus == Consensus::pbft && voters > kMaxPbftVoters)
    return fail("pbft takes at most {} voting orderers, and there would be {}", kMaxPbftVoters,
                voters);
  return {};
}

Result<void> check_policy(const Config& config) {
  for (const Principal& principal : config.policy.principals()) {
    if (principal.kind == Principal::Kind::named)
      BBOX_TRY(config.require_group(principal.group).within("policy"));
  }
  // A group without peers proposes nothing, so it asks nothing of the policy.
  const Headcount members = members_of(config);
  for (const auto& [group, peers] : members) {
    Headcount signers = members;
    if (!config.own_signature_counts) --signers[group];
    if (!BBOX_TRY(config.policy.evaluate({group, members, signers}))) {
      return fail(
          "{} could never meet the policy {} with its {} peer{}{}", group, config.policy.text(),
          peers, peers == 1 ? "" : "s",
          config.own_signature_counts ? "" : ", as a proposer's own signature does not count");
    }
  }
  return {};
}

}  // namespace

std::string_view name_of(Consensus consensus) {
  return kConsensusNames.at(static_cast<size_t>(consensus));
}

Result<Consensus> parse_consensus(std::string_view name) {
  const auto* const found = std::ranges::find(kConsensusNames, lower_case(name));
  if (found == kConsensusNames.end())
    return fail("unknown consensus \"{}\"; use raft, pbft or etcd", name);
  return static_cast<Consensus>(found - kConsensusNames.begin());
}

std::string_view name_of(Role role) { return role == Role::orderer ? "orderer" : "peer"; }

Result<void> check_name(std::string_view what, std::string_view name) {
  const auto plain = [](char c) { return std::isalnum(static_cast<uint8_t>(c)) != 0; };
  if (name.empty() || name.size() > kMaxNameSize || !plain(name.front()) ||
      !std::ranges::all_of(name,
                           [&](char c) { return plain(c) || c == '-' || c == '_' || c == '.'; })) {
    return fail(
        "\"{}\" cannot name a {}: use up to {} letters, digits, '-', '_' and '.', starting with a "
        "letter or digit",
        printable(name.substr(0, 2 * kMaxNameSize)), what, kMaxNameSize);
  }
  return {};
}

std::vector<PublicKey> Msp::keys() const {
  std::vector<PublicKey> all;
  all.reserve(holders.size());
  for (const Holder& holder : holders) all.push_back(holder.key);
  return all;
}

Result<Config> Config::decode(const pb::Config& message) {
  if (message.consensus() < pb::Config::RAFT || message.consensus() > pb::Config::ETCD) {
    return fail("unknown consensus number {}", static_cast<int>(message.consensus()));
  }
  Config config;
  config.sequence = message.sequence();
  config.rules = std::max(message.rules(), kFirstRules);
  BBOX_TRY(check_version("the configuration", config.rules, kNewestRules));
  config.name = message.name();
  config.consensus = static_cast<Consensus>(message.consensus() - pb::Config::RAFT);
  config.msp = BBOX_TRY(msp_in(message));
  config.next_node_id = {message.next_node_id()};
  config.policy = BBOX_TRY(Policy::parse(message.policy()));
  config.own_signature_counts = message.own_signature_counts();
  config.block_bytes = message.block_bytes();
  config.block_timeout = Milliseconds(message.block_timeout_ms());
  config.snapshot_bytes = message.snapshot_bytes();
  for (const pb::Config::Node& entry : message.nodes()) {
    Node& node = config.nodes.emplace_back();
    node.id = {entry.id()};
    node.name = entry.name();
    node.key = BBOX_TRY(key_of(entry.name(), entry.key()));
    node.address = BBOX_TRY(Address::parse(entry.address()).within(entry.name()));
    node.group = entry.group();
    node.learner = entry.learner();
  }
  for (const pb::Config::Group& entry : message.groups()) {
    Group& group = config.groups.emplace_back();
    group.name = entry.name();
    if (!entry.admin_key().empty())
      group.admin_key = BBOX_TRY(key_of(entry.name(), entry.admin_key()));
    if (!entry.reader_key().empty())
      group.reader_key = BoxKey{BBOX_TRY(key_of(entry.name(), entry.reader_key())).bytes};
    group.agreement = Milliseconds(entry.agreement_ms());
    group.max_verifications = entry.max_verifications();
    group.reorder_window = entry.reorder_window();
    group.min_witnesses = std::max(entry.min_witnesses(), 1U);
    group.keyed_only = entry.keyed_only();
    if (entry.has_commit_interval_ms())
      group.commit_interval = Milliseconds(entry.commit_interval_ms());
  }
  return config;
}

pb::Config Config::encode() const {
  pb::Config message;
  message.set_sequence(sequence);
  if (rules != kFirstRules) message.set_rules(rules);
  message.set_name(name);
  message.set_consensus(
      static_cast<pb::Config::Consensus>(pb::Config::RAFT + static_cast<int>(consensus)));
  if (msp.is_one_key()) {
    message.set_msp_key(msp.holders.front().key.copy());
  } else {
    message.set_msp_threshold(msp.threshold);
    for (const Msp::Holder& holder : msp.holders) {
      pb::Config::MspKey& entry = *message.add_msp_keys();
      entry.set_name(holder.name);
      entry.set_key(holder.key.copy());
    }
  }
  message.set_next_node_id(next_node_id.value);
  message.set_policy(policy.text());
  message.set_own_signature_counts(own_signature_counts);
  message.set_block_bytes(block_bytes);
  message.set_block_timeout_ms(static_cast<uint32_t>(block_timeout.count()));
  message.set_snapshot_bytes(snapshot_bytes);
  for (const Node& node : nodes) {
    pb::Config::Node& entry = *message.add_nodes();
    entry.set_id(node.id.value);
    entry.set_name(node.name);
    entry.set_key(node.key.copy());
    entry.set_address(node.address.text());
    entry.set_group(node.group);
    entry.set_learner(node.learner);
  }
  for (const Group& group : groups) {
    pb::Config::Group& entry = *message.add_groups();
    entry.set_name(group.name);
    if (group.admin_key) entry.set_admin_key(group.admin_key->copy());
    if (group.reader_key) entry.set_reader_key(group.reader_key->copy());
    entry.set_agreement_ms(static_cast<uint32_t>(group.agreement.count()));
    entry.set_max_verifications(group.max_verifications);
    entry.set_reorder_window(group.reorder_window);
    if (group.min_witnesses != 1) entry.set_min_witnesses(group.min_witnesses);
    entry.set_keyed_only(group.keyed_only);
    if (group.commit_interval != Group::kUsualCommitInterval)
      entry.set_commit_interval_ms(static_cast<uint32_t>(group.commit_interval.count()));
  }
  return message;
}

Result<void> Config::validate() const {
  if (nodes.size() > kMaxNodes || groups.size() > kMaxGroups) {
    return fail("a network has at most {} nodes and {} groups", kMaxNodes, kMaxGroups);
  }
  BBOX_TRY(check_name("network", name));
  BBOX_TRY(check_range("block_bytes", block_bytes, kSmallestBlock, kLargestBlock));
  BBOX_TRY(check_range("block_timeout in ms", block_timeout.count(), 1, 60'000));
  BBOX_TRY(check_range("snapshot_mib", static_cast<int64_t>(snapshot_mib()), 0, kMostSnapshotMib));
  if (snapshot_bytes != 0) BBOX_TRY(require_rules(kSnapshotRules, "snapshot_mib"));
  for (const Group& group : groups) {
    BBOX_TRY(check_group(group));
    if (group.min_witnesses != 1) BBOX_TRY(require_rules(kProofRules, "min_witnesses"));
    if (group.keyed_only) BBOX_TRY(require_rules(kKeyedRules, "keyed_only"));
    if (group.commit_interval != Group::kUsualCommitInterval)
      BBOX_TRY(require_rules(kProofRules, "commit_interval"));
  }
  BBOX_TRY(check_msp(*this));
  BBOX_TRY(check_nodes(*this));
  BBOX_TRY(check_members_distinct(*this));
  return check_policy(*this);
}

void Config::succeed(const Config& before) {
  retired = before.retired;
  const auto retire = [&](const std::string& holder, const PublicKey& key) {
    if (!knows(key)) retired.emplace(key, holder);
  };
  for (const auto& [holder, key] : before.msp.holders) retire(holder, key);
  for (const Group& group : before.groups) {
    if (group.admin_key) retire(group.name, *group.admin_key);
  }
  for (const Node& old : before.nodes) {
    const Node* same = node(old.id);
    if (same != nullptr ? same->key != old.key : old.role() == Role::peer)
      retire(old.name, old.key);
  }
}

Result<void> Config::require_rules(uint32_t version, std::string_view what) const {
  if (rules >= version) return {};
  return fail(
      "{} needs rules version {}, and this network is at version {}; run bbox admin upgrade", what,
      version, rules);
}

void Config::add(Node node) {
  node.id = std::exchange(next_node_id, next_node_id.next());
  nodes.push_back(std::move(node));
}

const Node* Config::node(NodeId id) const {
  const auto found = std::ranges::lower_bound(nodes, id, {}, &Node::id);
  return found != nodes.end() && found->id == id ? &*found : nullptr;
}

const Node* Config::node(const PublicKey& key) const {
  const Node* found = find_by(nodes, key, &Node::key);
  return found != nullptr ? found : find_by(nodes, key, &Node::former_key);
}

const Node* Config::node(std::string_view node_name) const {
  return find_by(nodes, node_name, &Node::name);
}

const Node* Config::peer(NodeId id) const {
  const Node* found = node(id);
  return found != nullptr && found->role() == Role::peer ? found : nullptr;
}

const Node* Config::orderer(NodeId id) const {
  const Node* found = node(id);
  return found != nullptr && found->role() == Role::orderer ? found : nullptr;
}

const Group* Config::group(std::string_view group_name) const {
  return find_by(groups, group_name, &Group::name);
}

Result<const Group*> Config::require_group(std::string_view group_name) const {
  if (const Group* found = group(group_name)) return found;
  std::vector<std::string> names;
  names.reserve(groups.size());
  for (const Group& other : groups) names.push_back(other.name);
  return fail(Error::not_found, "there is no group \"{}\"{}", group_name,
              suggestion(group_name, names));
}

std::vector<const Node*> Config::peers_of(std::string_view group_name) const {
  std::vector<const Node*> found;
  for (const Node& node : nodes) {
    if (node.group == group_name) found.push_back(&node);
  }
  return found;
}

std::string_view Config::holder_of(const PublicKey& key) const {
  if (const Node* found = node(key)) return found->name;
  if (const Group* found = find_by(groups, key, &Group::admin_key)) return found->name;
  const Msp::Holder* found = find_by(msp.holders, key, &Msp::Holder::key);
  return found != nullptr ? std::string_view(found->name) : "";
}

bool Config::policy_met(const Node& proposer, std::span<const NodeId> signers) const {
  Headcount signatures;
  for (const NodeId id : std::set(signers.begin(), signers.end())) {
    const Node* signer = peer(id);
    if (signer != nullptr && (own_signature_counts || id != proposer.id))
      ++signatures[signer->group];
  }
  // validate() has shown that this ends within the step limit.
  return *policy.evaluate({proposer.group, members_of(*this), signatures});
}

}  // namespace bbox::msp

// Who belongs to the network, and the rules that they all follow.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/address.h"
#include "core/crypto/cipher.h"
#include "core/result.h"
#include "core/time.h"
#include "core/types.h"
#include "msp/policy.h"

namespace bbox::pb {
class Config;
}

namespace bbox::msp {

constexpr std::string_view kMspName = "msp";

// The validation rules have a version, and a block is judged by those in force at its height.
constexpr uint32_t kFirstRules = 1;
// Proof by the peers' statements, final confirmation, and late frames kept without a limit.
constexpr uint32_t kProofRules = 2;
constexpr uint32_t kKeyedRules = 2;
constexpr uint32_t kSnapshotRules = 2;
constexpr uint32_t kNewestRules = kProofRules;

enum class Consensus : uint8_t { raft, pbft, etcd };
std::string_view name_of(Consensus consensus);
Result<Consensus> parse_consensus(std::string_view name);

enum class Role : uint8_t { orderer, peer };
std::string_view name_of(Role role);

struct Node {
  NodeId id;
  std::string name;
  PublicKey key;
  Address address;
  std::string group;     // empty for an orderer
  bool learner = false;  // an orderer that does not vote
  // Only in a LinkConfig: an orderer's key by the ledger, which a newer configuration replaces.
  std::optional<PublicKey> former_key = std::nullopt;

  Role role() const { return group.empty() ? Role::orderer : Role::peer; }
  friend bool operator==(const Node&, const Node&) = default;
};

struct Group {
  static constexpr uint32_t kMostVerifications = 1'000'000;
  static constexpr uint32_t kWidestWindow = 4'096;
  static constexpr uint32_t kMostWitnesses = 2'000;
  static constexpr Milliseconds kUsualCommitInterval = 500ms;

  std::string name;
  // Nothing while the admin is revoked.
  std::optional<PublicKey> admin_key;
  // δ: how long a proposer waits for the group's slower peers once the policy is met.
  Milliseconds agreement = 250ms;
  // The longest gap in a sensor's indexes that a peer checks on the spot.
  uint32_t max_verifications = 10'000;
  // A late reading is served if it came no more than this many indexes behind the newest.
  uint32_t reorder_window = 64;
  // The public face of the group key, if there is one.
  std::optional<BoxKey> reader_key = std::nullopt;
  // So many peers must have heard a reading in time for it to be confirmed.
  uint32_t min_witnesses = 1;
  // It takes no new sensor that is not keyed, and lets none that is keyed stop being so.
  bool keyed_only = false;
  // How long a reading may wait for others to share a transaction's signatures. Under the first
  // rules none waits.
  Milliseconds commit_interval = kUsualCommitInterval;

  friend bool operator==(const Group&, const Group&) = default;
};

// The keys that govern the network, so many of which must sign.
struct Msp {
  static constexpr size_t kMostKeys = 32;

  struct Holder {
    std::string name;
    PublicKey key;

    friend bool operator==(const Holder&, const Holder&) = default;
  };

  std::vector<Holder> holders;
  uint32_t threshold = 1;

  static Msp of_one(const PublicKey& key) { return {{{std::string(kMspName), key}}}; }
  // The only form that the first rules have.
  bool is_one_key() const { return holders.size() == 1 && holders.front().name == kMspName; }
  std::vector<PublicKey> keys() const;

  friend bool operator==(const Msp&, const Msp&) = default;
};

struct Config {
  static constexpr uint32_t kSmallestBlock = 1 << 10;
  static constexpr uint32_t kLargestBlock = 8 << 20;
  static constexpr uint64_t kMostSnapshotMib = 1 << 24;

  uint64_t sequence = 0;
  uint32_t rules = kNewestRules;
  std::string name;
  Consensus consensus = Consensus::raft;
  Msp msp;
  std::vector<Node> nodes;  // in rising order of id
  std::vector<Group> groups;
  NodeId next_node_id{1};
  Policy policy;
  bool own_signature_counts = true;
  uint32_t block_bytes = 2 << 20;
  Milliseconds block_timeout = 2ms;
  // A snapshot falls after so many bytes of readings, and the ledger takes no reading from before
  // the one before. With 0 there is none: readings may come however late, and no node can delete.
  uint64_t snapshot_bytes = 0;
  // Keys that were replaced or revoked, and who held them. This is in no block: it follows from the
  // configurations before this one.
  std::map<PublicKey, std::string> retired;

  // The result may still be one that validate() refuses.
  static Result<Config> decode(const pb::Config& message);
  pb::Config encode() const;

  // Refuses a configuration under which the network could not work.
  Result<void> validate() const;

  // Takes over the retired keys of the configuration before, and retires those that this one drops.
  // An orderer that was only removed may come back with its key.
  void succeed(const Config& before);

  // Refuses a feature, named by `what`, that the rules in force do not have.
  Result<void> require_rules(uint32_t version, std::string_view what) const;

  uint64_t snapshot_mib() const { return snapshot_bytes >> 20; }

  // Gives the node the next id.
  void add(Node node);

  // Each is null if there is none.
  const Node* node(NodeId id) const;
  const Node* node(const PublicKey& key) const;
  const Node* node(std::string_view node_name) const;
  const Node* peer(NodeId id) const;
  const Node* orderer(NodeId id) const;
  const Group* group(std::string_view group_name) const;

  // As group(), with an error for the user.
  Result<const Group*> require_group(std::string_view group_name) const;

  std::vector<const Node*> orderers() const { return peers_of(""); }
  std::vector<const Node*> peers_of(std::string_view group_name) const;
  // More than half of the group's peers.
  size_t majority_of(std::string_view group_name) const {
    return peers_of(group_name).size() / 2 + 1;
  }

  // Whether the key is a node's, a group admin's or the MSP's.
  bool knows(const PublicKey& key) const { return !holder_of(key).empty(); }
  // That member's name, or empty.
  std::string_view holder_of(const PublicKey& key) const;

  // Whether these peers' signatures carry a proposal. Repeats and non-peers count for nothing.
  bool policy_met(const Node& proposer, std::span<const NodeId> signers) const;
};

// Names of networks, nodes and groups become folder names and principals.
Result<void> check_name(std::string_view what, std::string_view name);

}  // namespace bbox::msp

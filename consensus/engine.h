// The ordering service's replaceable part.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "consensus/block_validator.h"
#include "core/outbox.h"
#include "core/result.h"
#include "core/time.h"
#include "core/types.h"
#include "msp/config.h"
#include "msp/identity.h"

namespace bbox::consensus {

// A service outside the network that an engine may rest on, as etcd. Its host carries the messages.
constexpr NodeId kArbiter{0};

// To an engine, a block is its height and some bytes. A decided one has its certificate.
struct Block {
  Height height;
  SharedBytes bytes;
};

// The ledger's last block, and the configuration in force above it.
struct Head {
  Height height;
  Digest hash;
  const msp::Config& config;
  // Of the block that carried the configuration.
  Height config_height;
};

struct BlockId {
  Height height;
  Digest hash;

  friend bool operator==(const BlockId&, const BlockId&) = default;
};

// What the host knows of the other members' ledgers. A protocol is safe only while disks keep their
// data. This keeps it safe when they do not, as long as some copy of the lost blocks is in reach.
struct Horizon {
  // Members have yet to say how far their ledgers go. The engine takes part in no decision.
  bool listening = false;
  // The highest certified block that the ledger is known to lack. The engine takes part in no
  // decision unless that very block is on its way through it.
  std::optional<BlockId> lacking;
  // Orderers that have lost their journals may go on from this ledger: no member has more, or the
  // operator has said so.
  bool may_found = true;

  friend bool operator==(const Horizon&, const Horizon&) = default;
};

// A change to the engine's journal: a value to keep under a key, or none to erase the key.
struct Record {
  Bytes key;
  std::optional<Bytes> value;
};

// All that an engine has persisted and not erased.
using Journal = std::map<Bytes, Bytes>;

struct Effects {
  // To be written atomically.
  std::vector<Record> persist;
  std::vector<Outgoing> send;
  // In order of height. May repeat blocks that the ledger already has.
  std::vector<Block> decided;

  bool empty() const { return persist.empty() && send.empty() && decided.empty(); }
};

struct Status {
  std::optional<NodeId> leader;
  // Raft's term, PBFT's view under this configuration, or the count of leaders in etcd. Blocks
  // proposed in an earlier epoch and still undecided may never be decided.
  uint64_t epoch = 0;
  // This node leads, all blocks of earlier epochs have come out as decided, and there is room.
  bool can_propose = false;
  // The engine cannot go on until the host has fetched blocks from another orderer's ledger.
  bool needs_blocks = false;
  // It has lost some or all of its journal, and does not vote until that is safe.
  bool recovering = false;
  // It holds proof that blocks up to here were decided, and builds on no shorter ledger.
  Height proven{};
};

// Proof that an orderer has proposed two blocks for one place.
struct Equivocation {
  struct SignedProposal {
    Digest block;
    // Signed for Purpose::prepare.
    Bytes subject;
    Bytes signature;
  };

  std::string orderer;
  PublicKey key;
  uint64_t epoch = 0;
  Height height;
  std::array<SignedProposal, 2> proposals;
};

// For the operator.
struct Report {
  // Messages, by reason.
  std::map<std::string, uint64_t> dropped;
  std::vector<Equivocation> equivocations;
};

// Decides the order of blocks. Does no I/O and reads no clock.
class Engine {
 public:
  virtual ~Engine() = default;

  // `from` is authenticated; the message may be anything, and may be lost, late or repeated.
  virtual void receive(NodeId from, ByteView message) = 0;
  virtual void tick(Instant now) = 0;

  // Before each tick.
  virtual void set_horizon(const Horizon& horizon) = 0;

  // A hint that saves waiting for a timeout. Safety never rests on it.
  virtual void unreachable(NodeId node) = 0;

  // Names the block's worth of transactions that has waited longest, by the first of them, until
  // all are in the ledger. An engine that does not trust its leader times them.
  virtual void await(const std::optional<Digest>& /*transaction*/) {}

  // The block must follow the last one proposed in this epoch, or else the ledger's head. Nothing
  // may be proposed after a configuration block until that block is in the ledger.
  // Fails with Error::not_leader or, when the pipeline is full, Error::busy.
  [[nodiscard]] virtual Result<void> propose(Block block) = 0;

  // The host makes `persist` durable before it acts on `send` or `decided`.
  [[nodiscard]] virtual Effects take_effects() = 0;

  // By a decided block or a fetched one. The block may be unsynced if no later `persist` can become
  // durable without it.
  virtual void ledger_grew(const Head& head) = 0;

  virtual Status status() const = 0;
  virtual Report report() const = 0;
  // Any reason for having no leader that the engine alone knows.
  virtual Result<void> health() const { return {}; }
};

struct Start {
  NodeId self;
  Head head;
  const Journal& journal;
  // These two outlive the engine. The identity's key may change meanwhile.
  const msp::Identity& identity;
  BlockValidator& validator;
  uint64_t seed = 0;
  // The journal may lack its last records.
  bool lost_writes = false;
  // The ledger has left a branch, which an arbiter may still be on.
  bool left_branch = false;
  // The operator has given up all that this ledger lacks, and any promise in the journal.
  bool resumed = false;
};

}  // namespace bbox::consensus

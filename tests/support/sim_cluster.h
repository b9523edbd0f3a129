// The real orderer and peer logic on a virtual clock, network and disks, determined by a seed.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <queue>
#include <set>

#include "msp/key_rotation.h"
#include "msp/topology.h"
#include "orderer/orderer.h"
#include "peer/peer.h"
#include "tests/support/memory_store.h"
#include "tests/support/model_etcd.h"
#include "tests/support/test_network.h"

namespace bbox::test {

// A committed reading, as a test expects it.
struct Seen {
  uint32_t index = 0;
  std::string payload;
  std::string status = "recorded";
  uint32_t witnesses = 3;
  bool late = false;

  friend bool operator==(const Seen&, const Seen&) = default;
  friend std::ostream& operator<<(std::ostream& out, const Seen& seen) {
    return out << "{" << seen.index << " " << seen.payload << " " << seen.status << " by "
               << seen.witnesses << (seen.late ? " late}" : "}");
  }
};

std::vector<Seen> readings_in(const ledger::Ledger& ledger, std::string_view sensor,
                              bool all = false);

class SimCluster {
 public:
  using Names = std::vector<std::string>;

  // What the network does to each message.
  struct Weather {
    Duration least_delay = 200us;
    Duration most_delay = 1ms;
    double loss = 0;
    double repeats = 0;
    bool reorders = false;
  };

  // Returns once the cluster can commit. Each node's timers run fast or slow by up to `drift`.
  explicit SimCluster(const Shape& shape = {}, uint64_t seed = 1, double drift = 0,
                      orderer::Orderer::EngineMaker make_engine = consensus::make_engine);

  const TestNetwork& network() const { return network_; }
  Random& random() { return random_; }
  Duration elapsed() const { return now_ - Instant(); }

  Names orderers() const { return names_of(msp::Role::orderer, ""); }
  Names peers(std::string_view group = "group1") const { return names_of(msp::Role::peer, group); }
  // All that have ever been started, members or not.
  Names nodes() const;
  msp::Role role(const std::string& name) const { return nodes_.at(name).role; }
  const std::string& key_name(const std::string& name) const { return nodes_.at(name).key; }
  bool running(const std::string& name) const { return nodes_.at(name).machine != nullptr; }
  const peer::Peer& peer(const std::string& name) const;
  const orderer::Orderer& orderer(const std::string& name) const;
  const ledger::Chain& chain(const std::string& name) const;
  MemoryStore& disk(const std::string& name) { return nodes_.at(name).disk; }
  Result<void> health(const std::string& name) const;
  Condition condition(const std::string& name) const;
  // The time that a right clock shows.
  Timestamp true_time() const {
    return network_.genesis().tip.time + std::chrono::floor<Milliseconds>(elapsed());
  }
  // The running nodes, but for the excused, have nothing pending and the same head.
  bool quiet() const;
  // Empty if there is none.
  std::string leader() const;
  // The tip of the longest ledger, and its configuration.
  const ledger::Tip& tip() const;
  const msp::Config& config() const { return *tip().config; }
  // Why the node stopped by itself; empty if it has not.
  const std::string& failure(const std::string& name) const { return nodes_.at(name).failure; }

  // Time.
  void run_for(Duration duration);
  bool run_until(const std::function<bool()>& condition, Duration limit = 60s);
  // Throws if that never comes.
  void run_until_quiet(Duration limit = 60s);
  // Nodes that may never come to rest.
  std::set<std::string> excused;
  // Called after a node's step, before its messages go out.
  std::function<void(const std::string& name)> on_step;
  // Called just before a node receives a message.
  std::function<void(const std::string& to, ByteView message)> on_arrival;

  // For peers that start from now on.
  peer::SpoolLimits spool_limits;
  // By name, for nodes that start from now on.
  std::map<std::string, ledger::StorageSettings> storage;

  // For a network that orders on it. To block(), its name is "etcd".
  ModelEtcd etcd;

  // Faults.
  Weather weather;
  // May change a message, or return false to drop it.
  std::function<bool(const std::string& from, const std::string& to, pb::Message& message)> tamper;
  // A crash loses some unsynced writes, a kill none.
  void crash(const std::string& name);
  void kill(const std::string& name);
  // Kills it, and gives it this disk in place of its own. It stays stopped.
  void replace_disk(const std::string& name, MemoryStore disk = {});
  // Like SIGSTOP and later SIGCONT.
  void freeze(const std::string& name, Duration duration);
  bool frozen(const std::string& name) const { return nodes_.at(name).frozen_until > now_; }
  // Sets its wall clock so far from the true time.
  void skew(const std::string& name, Duration offset) { nodes_.at(name).skew = offset; }
  // Starts a stopped node, or a new one, whose key is key_for(name) unless another is named. One
  // whose disk is too damaged has a failure().
  void start(const std::string& name, msp::Role role = msp::Role::peer,
             const std::string& key = "");
  // Puts key_for(key) beside the node's key, as its successor.
  void prepare_key(const std::string& name, const std::string& key) {
    nodes_.at(name).next_key = key;
  }
  // Drops all messages from one to the other, while the link seems to stand.
  void block(const std::string& from, const std::string& to);
  void isolate(const std::string& name);
  // Closes each of its links, which are then made again.
  void reconnect(const std::string& name) {
    unlink(name);
    relink(name);
  }
  bool blocked(const std::string& from, const std::string& to) const {
    return blocked_.contains({from, to});
  }
  void heal();

  // The operator's commands of the same names. Each stops the node, and leaves it stopped.
  void repair(const std::string& name);
  void resume(const std::string& name);
  void resolve(const std::string& name, const Digest& keep);
  void resolve(const std::string& name, const MemoryStore& kept_ledger);

  // Admins. The answer is "valid", or else the reason and its detail.
  std::string submit(const Bytes& transaction, const std::string& orderer = "");
  // Edits the configuration in force, and submits that with these approvals.
  std::string change(const std::function<void(msp::Config&)>& edit,
                     const Names& approvers = {"msp"});
  sim::Device enroll(const std::string& name, uint8_t flags = 0, uint32_t length = 1'000,
                     const std::string& group = "group1");
  // Hands a node a message as if from another, or from a client if that is empty.
  void inject(const std::string& from, const std::string& to, const pb::Message& message);
  // Puts a message on the link between them, if there is one, where no tampering sees it.
  void send(const std::string& from, const std::string& to, const pb::Message& message);

  // Sensors.
  void broadcast(ByteView datagram) { broadcast(datagram, peers()); }
  void broadcast(ByteView datagram, const Names& heard_by, bool acknowledged = false);
  // As a broker delivers it at QoS 1.
  void publish(ByteView message, const std::string& peer) { broadcast(message, {peer}, true); }
  // The group's peers, the responsible one first, under a light load.
  Names ranked_for(const sim::Device& device, std::string_view group = "group1") const;
  // At the running peer with the longest ledger.
  std::vector<Seen> readings(std::string_view sensor, bool all = false) const;
  const ledger::Ledger& ledger() const;
  std::vector<pb::Alarm> alarms() const;
  // What an audit of the node's disk finds wrong, or "no error".
  std::string audit(const std::string& name = "group1-peer1");
  bool linked(const std::string& one, const std::string& other) const {
    return nodes_.at(one).links.contains(other);
  }

 private:
  struct Node {
    msp::Role role = msp::Role::peer;
    std::string key;
    std::string next_key;
    std::optional<msp::KeyRotation> rotation;
    // The one that it links by.
    PublicKey public_key;
    MemoryStore disk;
    std::unique_ptr<net::StateMachine> machine;
    std::string failure;
    // What the log last said of it.
    std::string told;
    Instant next_step;
    Instant frozen_until;
    double drift = 0;
    Duration skew{};
    msp::LinkConfig known{nullptr};
    // The id under which it knows each node that it has a link to.
    std::map<std::string, NodeId> links;
  };

  struct Flight {
    Instant arrival;
    uint64_t order;
    std::string from;
    std::string to;
    uint64_t link;
    SharedBytes message;

    bool operator>(const Flight& other) const {
      return std::tie(arrival, order) > std::tie(other.arrival, other.order);
    }
  };

  Names names_of(msp::Role role, std::string_view group) const;
  static const ledger::Tip& tip_of(const Node& node);
  Instant instant_at(const Node& node) const;
  Timestamp wall_at(const Node& node) const;
  void advance(Instant limit);
  void step(const std::string& name, Node& node);
  void tell(const std::string& name, std::string_view event) const;
  void narrate(const std::string& name, Node& node);
  void post(const std::string& from, const std::string& to, SharedBytes message);
  void launch(const std::string& from, const std::string& to, const SharedBytes& message);
  void land(Flight flight);
  bool follow_config(const std::string& name, Node& node);
  bool follow_key(const std::string& name, Node& node);
  void adopt(const std::string& name, const std::optional<ledger::ShownBlock>& winner);
  void unlink(const std::string& name);
  void relink(const std::string& name);
  void check(const std::string& name, const Result<void>& result);

  TestNetwork network_;
  Random random_;
  double drift_;
  orderer::Orderer::EngineMaker make_engine_;
  Instant now_;
  std::map<std::string, Node> nodes_;
  std::set<std::string> all_orderers_;
  std::priority_queue<Flight, std::vector<Flight>, std::greater<>> flights_;
  uint64_t sent_ = 0;
  // For each direction of each link: its number, and when its last message arrives.
  std::map<std::pair<std::string, std::string>, std::pair<uint64_t, Instant>> wires_;
  std::set<std::pair<std::string, std::string>> blocked_;
  std::vector<pb::Message> client_inbox_;
};

}  // namespace bbox::test

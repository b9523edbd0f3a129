#include "tests/simulation/scenario.h"

#include "consensus/etcd/etcd.h"
#include "consensus/pbft/pbft.h"
#include "consensus/raft/raft.h"
#include "ledger/audit/audit.h"
#include "tests/simulation/checkers.h"
#include "tests/simulation/liars.h"
#include "tests/simulation/nemesis.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

constexpr Duration kStorm = 10s;
// From the end of the faults until all that was spooled is at every node. The liars go on lying.
constexpr Duration kProgressBound = 60s;

Shape shape_for(msp::Consensus consensus, uint64_t seed) {
  const std::array<int, 4> pbft_sizes{4, 5, 7, 10};
  const int orderers = consensus == msp::Consensus::pbft ? pbft_sizes.at(seed % pbft_sizes.size())
                                                         : static_cast<int>(1 + seed % 7);
  return {
      .orderers = orderers, .peers = static_cast<int>(1 + mix(seed) % 3), .consensus = consensus};
}

class Scenario {
 public:
  Scenario(msp::Consensus consensus, uint64_t seed, Tally& tally)
      : tally_(tally),
        cluster_(shape_for(consensus, seed), seed, 0.05, engines_for(consensus, seed)),
        random_(cluster_.random()),
        ledgers_(cluster_, tally),
        votes_(consensus, tally),
        liars_(cluster_, tally) {}

  Digest run() {
    for (const char* name : {"boiler", "pump"})
      sensors_.emplace_back(name, cluster_.enroll(name, sensor::kSealed, 256));
    for (const std::string& name : cluster_.peers()) must(cluster_.disk(name).sync());
    cluster_.run_for(300ms);
    Nemesis nemesis(cluster_, tally_);
    watch(nemesis);
    corrupt_orderers();

    const double reconfiguring = random_.chance(0.5) ? 0.04 : 0;
    for (const Duration end = cluster_.elapsed() + kStorm; cluster_.elapsed() < end;) {
      if (!cluster_.run_until([&] { return nemesis.poised(); }, random_.between(1ms, 200ms))) {
        broadcast();
        if (random_.chance(reconfiguring)) reconfigure();
        if (random_.chance(0.03)) intrude();
      }
      nemesis.act();
    }

    nemesis.relent();
    broadcast();
    settle();
    check_the_end();
    return cluster_.tip().hash;
  }

 private:
  void watch(Nemesis& nemesis) {
    nemesis.on_crash = [this](const std::string& name) {
      readings_.crashed(name, cluster_.elapsed());
    };
    liars_.on_forgery = [this](const Bytes& transaction) { ledgers_.forbid(transaction); };
    cluster_.on_step = [this](const std::string& name) {
      ledgers_.check(name);
      if (cluster_.role(name) == msp::Role::orderer) count_transfers(name);
    };
    cluster_.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
      if (message.has_consensus() && !liars_.include(from))
        votes_.check(from, to, message.consensus());
      if (message.has_subscribe()) asked_for_blocks_.insert(from);
      return nemesis.overhear(from, to, message) && liars_.handle(from, to, message);
    };
  }

  // A state transfer is a request for blocks that brings some.
  void count_transfers(const std::string& name) {
    const uint64_t fetched = cluster_.orderer(name).fetched_blocks();
    if (fetched > std::exchange(fetched_[name], fetched) && asked_for_blocks_.erase(name) != 0)
      ++tally_["state transfers"];
  }

  // Those that lead first are the likeliest, since a lying backup can do less.
  void corrupt_orderers() {
    const size_t most = msp::liars_tolerated(cluster_.config());
    const size_t wanted = random_.chance(0.6) ? most : random_.below(most + 1);
    const SimCluster::Names orderers = cluster_.orderers();
    while (liars_.among(cluster_.config()) < wanted) {
      const std::string& name = orderers[random_.below(1 + random_.below(orderers.size()))];
      if (liars_.include(name)) continue;
      std::set<Liars::Lie> lies;
      while (lies.empty() || random_.chance(0.5))
        lies.insert(
            static_cast<Liars::Lie>(random_.below(static_cast<uint8_t>(Liars::Lie::kinds))));
      if (lies.contains(Liars::Lie::twin)) ++tally_["twins"];
      liars_.corrupt(name, std::move(lies));
      ++tally_["liars"];
    }
  }

  void broadcast() {
    auto& [name, device] = sensors_[random_.below(sensors_.size())];
    if (device.signatures_left() == 0) return;
    const std::string payload = std::to_string(random_.next());
    const Bytes frame = device.sign(payload);
    readings_.sent(name, payload);
    for (const std::string& peer : cluster_.peers()) {
      if (!cluster_.running(peer) || random_.chance(0.2)) continue;
      cluster_.broadcast(frame, {peer});
      readings_.heard(peer, cluster_.elapsed());
    }
  }

  // An admin who does not wait for the answer.
  void submit(const Bytes& transaction) {
    const SimCluster::Names orderers = cluster_.orderers();
    const std::string& name = orderers[random_.below(orderers.size())];
    pb::Message message;
    message.mutable_submit()->set_transaction(transaction);
    if (cluster_.running(name)) cluster_.inject("", name, message);
  }

  void reconfigure() {
    msp::Config next = cluster_.config();
    const SimCluster::Names orderers = cluster_.orderers();
    const std::string& someone = orderers[random_.below(orderers.size())];
    const uint64_t kind = random_.below(4);
    if (kind == 0 && newcomers_ < 2) {
      const std::string name = fmt::format("newcomer{}", ++newcomers_);
      adding(name)(next);
      cluster_.start(name, msp::Role::orderer);
    } else if (kind == 1) {
      std::erase_if(next.nodes, [&](const msp::Node& node) { return node.name == someone; });
    } else if (kind == 2 && !liars_.include(someone) && cluster_.key_name(someone) == someone &&
               next.node(someone)->key == key_for(someone).public_key()) {
      cluster_.prepare_key(someone, someone + "'");
      rekeying(someone, someone + "'")(next);
    } else {
      next.block_bytes = random_.chance(0.5) ? msp::Config::kSmallestBlock : 1 << 20;
    }
    if (next.validate() && liars_.among(next) <= msp::liars_tolerated(next))
      submit(cluster_.network().config_update(next));
  }

  void intrude() {
    const TestNetwork& network = cluster_.network();
    msp::Config next = cluster_.config();
    adding("intruder")(next);
    const Bytes transaction =
        random_.chance(0.5) ? network.config_update(next, {"orderer1", "group1"})
                            : network.readings({device_for("intruder", 2).sign("x")}, {"intruder"});
    ledgers_.forbid(transaction);
    submit(transaction);
  }

  void require_running() const {
    for (const std::string& name : cluster_.nodes()) {
      if (!cluster_.failure(name).empty())
        throw std::runtime_error(name + " has stopped: " + cluster_.failure(name));
    }
  }

  void settle() {
    require_running();
    const Duration healed = cluster_.elapsed();
    while (!cluster_.quiet() && cluster_.elapsed() - healed < kProgressBound)
      cluster_.run_for(100ms);
    require_running();
    cluster_.run_until_quiet({});
    tally_["longest recovery in ms"] = static_cast<uint64_t>((cluster_.elapsed() - healed) / 1ms);
  }

  void check_the_end() {
    if (!cluster_.etcd.keys().empty())
      tally_["elections"] =
          must(decode<pb::EtcdHead>(cluster_.etcd.keys().rbegin()->second.value())).epoch();
    std::set<std::string> exposed;
    for (const std::string& name : cluster_.nodes()) {
      ledgers_.check(name);
      ledgers_.check_stored(name);
      if (cluster_.role(name) != msp::Role::orderer) continue;
      for (const auto& proof : cluster_.orderer(name).report().equivocations) {
        if (!liars_.include(proof.orderer))
          throw std::runtime_error(name + " holds proof against the honest " + proof.orderer);
        exposed.insert(proof.orderer);
      }
    }
    if (cluster_.etcd.compacted() != 0) ++tally_["runs with compaction"];
    if (!exposed.empty()) tally_["equivocators exposed"] = exposed.size();
    tally_["readings"] = readings_.check(cluster_.ledger());
    MemoryStore scratch;
    must(ledger::audit(cluster_.disk("group1-peer1"), scratch, cluster_.network().genesis()));
  }

  Tally& tally_;
  SimCluster cluster_;
  Random& random_;
  LedgerChecker ledgers_;
  VoteChecker votes_;
  ReadingChecker readings_;
  Liars liars_;
  std::vector<std::pair<std::string, sim::Device>> sensors_;
  int newcomers_ = 0;
  std::set<std::string> asked_for_blocks_;
  std::map<std::string, uint64_t> fetched_;
};

}  // namespace

orderer::Orderer::EngineMaker engines_for(msp::Consensus consensus, uint64_t seed) {
  Random random(~seed);
  if (random.chance(0.25)) return consensus::make_engine;
  if (consensus == msp::Consensus::pbft) {
    const uint64_t interval = 1 + random.below(4);
    const consensus::pbft::Tuning tuning{.checkpoint_interval = interval,
                                         .window = interval * (2 + random.below(3)),
                                         .max_undecided = 1 + random.below(8)};
    return [=](const auto& start) { return consensus::pbft::Pbft::resume(start, tuning); };
  }
  if (consensus == msp::Consensus::etcd) {
    const consensus::etcd::Tuning tuning{
        .patience = 1s + random.between(0s, 2s),
        .write_bytes = 200 + random.below(2'000),
        .max_undecided = 1 + random.below(16),
        .parts_per_read = static_cast<uint32_t>(1 + random.below(4)),
        .max_unheld_bytes = 4'000,
        .compact_bytes = 1 + random.below(4'000)};
    return [=](const auto& start) { return consensus::etcd::Etcd::resume(start, tuning); };
  }
  const consensus::raft::Tuning tuning{.max_undecided = 1 + random.below(16),
                                       .max_append_bytes = 1,
                                       .max_appends_in_flight = 1 + random.below(3),
                                       .retained_entries = 1 + random.below(16)};
  return [=](const auto& start) { return consensus::raft::Raft::resume(start, tuning); };
}

std::string replay_command(std::string_view scenario, uint64_t seed) {
  return fmt::format("BBOX_TEST_LOG=1 scripts/simulate {} {}", scenario, seed);
}

Run attempt(const std::string& replay, const std::function<Digest(Tally&)>& play) {
  Run run;
  try {
    run.head = play(run.tally);
  } catch (const std::exception& error) {
    run.failure = fmt::format("{}\nreplay it with: {}", error.what(), replay);
  }
  return run;
}

Run simulate(msp::Consensus consensus, uint64_t seed) {
  return attempt(replay_command(name_of(consensus), seed),
                 [&](Tally& tally) { return Scenario(consensus, seed, tally).run(); });
}

}  // namespace bbox::test

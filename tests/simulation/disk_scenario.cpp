// Disks lose data and clocks go wild, among all the other faults. An operator then does what the
// nodes' health says, and nothing else.
#include "ledger/audit/audit.h"
#include "ledger/store/keys.h"
#include "tests/simulation/disk_nemesis.h"
#include "tests/simulation/history_checker.h"
#include "tests/simulation/nemesis.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

constexpr Duration kDiskStorm = 15s;
// How long the operator waits before taking advice that gives something up.
constexpr Duration kOperatorsPatience = 8s;
constexpr int kOperatorsRounds = 30;

// Shows the checker each block as it is cut.
class WatchedEngine final : public consensus::Engine {
 public:
  using Watcher = std::function<void(const consensus::Block&)>;

  WatchedEngine(std::unique_ptr<Engine> engine, const Watcher& watcher)
      : engine_(std::move(engine)), watcher_(watcher) {}

  Result<void> propose(consensus::Block block) override {
    if (watcher_) watcher_(block);
    return engine_->propose(std::move(block));
  }

  void receive(NodeId from, ByteView message) override { engine_->receive(from, message); }
  void tick(Instant now) override { engine_->tick(now); }
  void set_horizon(const consensus::Horizon& horizon) override { engine_->set_horizon(horizon); }
  void unreachable(NodeId node) override { engine_->unreachable(node); }
  consensus::Effects take_effects() override { return engine_->take_effects(); }
  void ledger_grew(const consensus::Head& head) override { engine_->ledger_grew(head); }
  consensus::Status status() const override { return engine_->status(); }
  consensus::Report report() const override { return engine_->report(); }
  Result<void> health() const override { return engine_->health(); }

 private:
  std::unique_ptr<Engine> engine_;
  const Watcher& watcher_;
};

class DiskScenario {
 public:
  DiskScenario(msp::Consensus consensus, uint64_t seed, Tally& tally)
      : tally_(tally),
        cluster_(shape_of(consensus, seed), seed, 0.001, engines(consensus, seed)),
        random_(cluster_.random()),
        history_(cluster_, tally),
        boiler_(cluster_.enroll("boiler", sensor::kSealed, 1'024)) {}

  Digest run() {
    cluster_.run_until_quiet();
    for (const std::string& name : cluster_.nodes()) must(cluster_.disk(name).sync());
    cluster_.on_step = [this](const std::string& name) { history_.check(name); };
    on_proposal_ = [this](const consensus::Block& block) {
      const auto cut = must(ledger::CertifiedHeader::parse(*block.bytes));
      history_.proposed(cut.hash, cut.header.previous);
    };
    storm();
    const std::set<uint32_t> surviving = readings_on_disks();
    recover();
    for (const std::string& name : members())
      tally_["blocks repaired"] += cluster_.condition(name).repaired_blocks;
    check_votes();
    check_clocks();
    check_the_end(surviving);
    return cluster_.tip().hash;
  }

 private:
  static Shape shape_of(msp::Consensus consensus, uint64_t seed) {
    const uint64_t orderers = consensus == msp::Consensus::pbft ? 4 + seed % 2 : 1 + seed % 5;
    return {.orderers = static_cast<int>(orderers),
            .peers = static_cast<int>(1 + mix(seed) % 3),
            .consensus = consensus};
  }

  orderer::Orderer::EngineMaker engines(msp::Consensus consensus, uint64_t seed) {
    auto make = engines_for(consensus, seed);
    if (consensus != msp::Consensus::etcd) return make;
    return
        [this, make](const consensus::Start& start) -> Result<std::unique_ptr<consensus::Engine>> {
          return {std::make_unique<WatchedEngine>(BBOX_TRY(make(start)), on_proposal_)};
        };
  }

  void pass(Duration duration) {
    for (; duration > 0s; duration -= 200ms) {
      history_.sample_reach();
      cluster_.run_for(std::min<Duration>(duration, 200ms));
      history_.sample_reach();
    }
  }

  bool within(Duration limit, const std::function<bool()>& condition) {
    for (; !condition(); limit -= 100ms) {
      if (limit <= 0s) return false;
      pass(100ms);
    }
    return true;
  }

  uint32_t broadcast(double loss) {
    const std::string payload = std::to_string(random_.next());
    const Bytes frame = boiler_.sign(payload);
    sent_.push_back(payload);
    for (const std::string& peer : cluster_.peers()) {
      if (!random_.chance(loss)) cluster_.broadcast(frame, {peer});
    }
    return static_cast<uint32_t>(sent_.size());
  }

  void storm() {
    std::optional<Nemesis> nemesis;
    // In calm runs every copy stays in reach, so that no fork is ever excused.
    if (random_.chance(0.6)) {
      nemesis.emplace(cluster_, tally_).on_crash = [](const std::string& /*name*/) {};
      // An ambush that silenced a beacon would put a node out of reach unseen.
      cluster_.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
        return !message.has_consensus() || nemesis->overhear(from, to, message);
      };
    }
    DiskNemesis disks(cluster_, tally_);
    const double reconfiguring = random_.chance(0.4) ? 0.02 : 0;
    const double impatience = random_.chance(0.3) ? 0.02 : 0;
    for (const Duration end = cluster_.elapsed() + kDiskStorm; cluster_.elapsed() < end;) {
      pass(random_.between(1ms, 200ms));
      broadcast(0.2);
      if (random_.chance(reconfiguring)) reconfigure();
      if (random_.chance(impatience)) take_advice("ledger resume");
      if (nemesis) nemesis->act();
      history_.sample_reach();
      disks.act();
      history_.sample_reach();
      if (!nemesis && random_.chance(0.1)) start_all();
    }
    if (nemesis) nemesis->relent();
    cluster_.tamper = nullptr;
    for (const std::string& name : cluster_.nodes()) cluster_.skew(name, 0s);
  }

  void reconfigure() {
    const SimCluster::Names orderers = cluster_.orderers();
    const std::string& someone = orderers[random_.below(orderers.size())];
    if (!cluster_.running(someone)) return;
    msp::Config next = cluster_.chain(someone).config();
    if (newcomers_ < 2 && random_.chance(0.5)) {
      const std::string name = fmt::format("newcomer{}", ++newcomers_);
      adding(name)(next);
      cluster_.start(name, msp::Role::orderer);
    } else {
      next.block_timeout += 1ms;
    }
    pb::Message message;
    message.mutable_submit()->set_transaction(cluster_.network().config_update(next));
    cluster_.inject("", someone, message);
  }

  void start_all() {
    for (const std::string& name : cluster_.nodes()) {
      for (int tries = 0; !cluster_.running(name); ++tries) {
        require(tries < 2, "{} does not start: {}", name, cluster_.failure(name));
        if (!cluster_.failure(name).empty()) {
          require(cluster_.disk(name).is_damaged(), "{} has stopped: {}", name,
                  cluster_.failure(name));
          cluster_.repair(name);
          ++tally_["operator: repair"];
        }
        history_.sample_reach();
        cluster_.start(name);
      }
    }
  }

  // A newcomer whose admission has been lost is nobody's concern.
  SimCluster::Names members() const {
    SimCluster::Names names;
    for (const msp::Node& node : cluster_.ledger().config().nodes) names.push_back(node.name);
    return names;
  }

  bool all_healthy() const {
    return std::ranges::all_of(members(), [&](const std::string& name) {
      return cluster_.running(name) && cluster_.health(name);
    });
  }

  bool any_damaged() {
    return std::ranges::any_of(members(),
                               [&](auto& name) { return cluster_.disk(name).is_damaged(); });
  }

  bool take_advice(std::string_view command) {
    bool taken = false;
    for (const std::string& name : cluster_.nodes()) {
      if (!cluster_.running(name) ||
          error_of(cluster_.health(name)).find(command) == std::string::npos)
        continue;
      command == "ledger resume" ? cluster_.resume(name) : cluster_.repair(name);
      ++tally_[command == "ledger resume" ? "operator: resume" : "operator: repair"];
      taken = true;
    }
    return taken;
  }

  bool resolve_fork() {
    SimCluster::Names forked = cluster_.nodes();
    std::erase_if(forked, [&](const std::string& name) { return !cluster_.condition(name).fork; });
    if (forked.empty()) return false;
    ++tally_["operator: resolve"];
    const SimCluster::Names nodes = cluster_.nodes();
    for (const std::string& name : nodes) {
      if (cluster_.disk(name).is_damaged()) cluster_.repair(name);
    }
    const MemoryStore kept = cluster_.disk(forked[random_.below(forked.size())]);
    for (const std::string& name : nodes) cluster_.resolve(name, kept);
    return true;
  }

  void check_forks_are_reported() {
    const SimCluster::Names nodes = cluster_.nodes();
    const auto unreported = [&] {
      for (const std::string& one : nodes) {
        for (const std::string& other : nodes) {
          if (cluster_.linked(one, other) && history_.differ(one, other) &&
              !cluster_.condition(one).fork && !cluster_.disk(one).is_damaged() &&
              !cluster_.disk(other).is_damaged() &&
              cluster_.chain(one).config().node(other) != nullptr &&
              cluster_.chain(other).config().node(one) != nullptr)
            return fmt::format("{} has met the branch of {}", one, other);
        }
      }
      return std::string();
    };
    require(within(5s, [&] { return unreported().empty(); }), "{}, and does not report it",
            unreported());
  }

  bool is_everywhere(uint32_t index) const {
    return std::ranges::all_of(cluster_.peers(), [&](const std::string& name) {
      const ledger::Ledger& ledger = cluster_.peer(name).ledger();
      const auto sensor = ledger.registry().resolve("boiler");
      return sensor && !must(ledger.history().read_one(**sensor, index)).empty();
    });
  }

  // Nodes that all call themselves healthy must commit, or take that back.
  void recover() {
    for (int round = 0;; ++round) {
      require(round < kOperatorsRounds, "the operator gives up:{}", report());
      start_all();
      pass(300ms);
      start_all();
      check_forks_are_reported();
      if (resolve_fork()) continue;
      const auto forked = [&] {
        return std::ranges::any_of(cluster_.nodes(), [&](const std::string& name) {
          return !cluster_.running(name) || cluster_.condition(name).fork;
        });
      };
      if (!within(kOperatorsPatience, [&] { return all_healthy() || forked(); })) {
        if (!take_advice("ledger repair")) take_advice("ledger resume");
        continue;
      }
      if (forked()) continue;
      const uint32_t probe = broadcast(0);
      require(within(15s, [&] { return !all_healthy() || is_everywhere(probe); }),
              "every node calls itself healthy, and nothing commits");
      for (const std::string& name : cluster_.nodes()) {
        if (cluster_.ledger().config().node(name) == nullptr) cluster_.kill(name);
      }
      // The scrubber finds any damage that is left, and perhaps no sound copy.
      require(within(70s, [&] { return !all_healthy() || !any_damaged(); }), "damage goes unseen");
      if (all_healthy() && within(20s, [&] { return cluster_.quiet(); }) && all_healthy() &&
          !any_damaged())
        return;
    }
  }

  std::string report() const {
    std::string lines;
    for (const std::string& name : cluster_.nodes()) {
      if (!cluster_.running(name)) continue;
      lines += fmt::format("\n{} at {}: {}", name, cluster_.chain(name).tip().height,
                           error_of(cluster_.health(name)));
    }
    return lines;
  }

  // Each voter in turn is one of a bare quorum.
  void check_votes() {
    SimCluster::Names voters;
    for (const msp::Node* voter : msp::voters_of(cluster_.config())) voters.push_back(voter->name);
    const size_t quorum = msp::quorum_of(cluster_.config());
    for (size_t tried = 0; tried < voters.size(); tried += quorum) {
      for (size_t i = quorum; i < voters.size(); ++i) cluster_.kill(voters[i]);
      const uint32_t probe = broadcast(0);
      require(within(60s, [&] { return is_everywhere(probe); }),
              "a quorum of healthy orderers cannot commit:{}", report());
      for (size_t i = quorum; i < voters.size(); ++i) cluster_.start(voters[i]);
      require(within(60s, [&] { return all_healthy(); }), "not all are healthy again:{}", report());
      std::ranges::rotate(voters, voters.begin() + static_cast<ptrdiff_t>(quorum));
    }
  }

  // Whatever the clocks have said, one that is wrong now changes no time, and says so.
  void check_clocks() {
    const SimCluster::Names nodes = members();
    if (nodes.size() < 3) return;
    const std::string& wild = nodes[random_.below(nodes.size())];
    pass(1200ms);
    cluster_.skew(wild, (random_.chance(0.5) ? 1 : -56) * 365 * 24h);
    pass(1200ms);
    const Timestamp sent = cluster_.true_time();
    const uint32_t probe = broadcast(0);
    require(within(30s, [&] { return is_everywhere(probe); }), "a wrong clock stops commits:{}",
            report());
    const ledger::Sensor& boiler = *must(cluster_.ledger().registry().resolve("boiler"));
    // Clocks that were some seconds wrong are still remembered.
    const auto near = [&](Timestamp time) { return std::chrono::abs(time - sent) < 45s; };
    require(near(boiler.last_heard) && near(cluster_.tip().time),
            "at {}, boiler was last heard at {} and the last block has {}", to_rfc3339(sent),
            to_rfc3339(boiler.last_heard), to_rfc3339(cluster_.tip().time));
    require(!cluster_.condition(wild).warnings.empty(), "{} does not report its clock", wild);
  }

  // In any sound block or spool record of a founding member.
  std::set<uint32_t> readings_on_disks() {
    std::set<uint32_t> indexes;
    const auto add_block = [&](const Bytes& bytes) {
      for (const auto& transaction : must(ledger::Block::parse(share(bytes))).transactions) {
        for (const ledger::Reading& reading : transaction->readings().readings)
          indexes.insert(reading.index);
      }
    };
    for (const msp::Node& node : cluster_.network().config().nodes) {
      const MemoryStore& disk = cluster_.disk(node.name);
      const uint64_t head = must(disk.get_number(ledger::keys::head())).value_or(0);
      for (Height height{1}; height.value <= head; height = height.next()) {
        if (const auto bytes = must(ledger::SegmentCatalog::load(disk))->block(height))
          add_block(**bytes);
      }
      for (const ledger::Key& prefix : {ledger::keys::spool(), ledger::keys::parked_frames()}) {
        must(disk.scan(prefix, "", [&](ByteView, ByteView value) -> Result<bool> {
          const auto segment = must(decode<pb::SpoolSegment>(value));
          for (const auto& heard : segment.frames()) indexes.insert(Frame(heard.frame()).index());
          return true;
        }));
      }
    }
    return indexes;
  }

  void check_the_end(const std::set<uint32_t>& surviving) {
    cluster_.run_until_quiet();
    std::set<uint32_t> committed;
    for (const Seen& seen : cluster_.readings("boiler", true)) {
      require(sent_.at(seen.index - 1) == seen.payload, "reading {} was never sent", seen.index);
      require(committed.insert(seen.index).second, "reading {} is there twice", seen.index);
    }
    for (const uint32_t index : surviving)
      require(committed.contains(index), "reading {} was on a disk, and is lost", index);
    tally_["readings"] = committed.size();
    require(cluster_.audit() == "no error", "{}", cluster_.audit());
  }

  Tally& tally_;
  WatchedEngine::Watcher on_proposal_;
  SimCluster cluster_;
  Random& random_;
  HistoryChecker history_;
  sim::Device boiler_;
  std::vector<std::string> sent_;
  int newcomers_ = 0;
};

}  // namespace

Run simulate_disks(msp::Consensus consensus, uint64_t seed) {
  return attempt(replay_command(fmt::format("{}-disks", name_of(consensus)), seed),
                 [&](Tally& tally) { return DiskScenario(consensus, seed, tally).run(); });
}

}  // namespace bbox::test

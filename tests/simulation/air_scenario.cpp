// A run in which the orderers are honest, and the air and some of the peers are not.
#include "ledger/blocks/enrolment.h"
#include "ledger/blocks/handover.h"
#include "tests/simulation/air_adversary.h"
#include "tests/simulation/checkers.h"
#include "tests/simulation/lying_peers.h"
#include "tests/simulation/proof_checker.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

constexpr Duration kSiege = 9s;
constexpr uint32_t kShortChain = 400;
// Crossing most of it keeps a peer's gap verifier busy for several steps.
constexpr uint32_t kLongChain = 100'000;

Shape shape_under_attack(uint64_t seed) {
  Random random(~seed);
  const std::array sizes{1, 2, 3, 3, 3, 3, 4, 5};
  Shape shape{.orderers = random.chance(0.8) ? 1 : 3,
              .groups = random.chance(0.3) ? 2 : 1,
              .peers = sizes.at(random.below(sizes.size()))};
  if (random.chance(0.25)) shape.policy = "'own.peer'";
  if (random.chance(0.1)) shape.policy = fmt::format("AtLeast({}, 'own.peer')", shape.peers);
  if (random.chance(0.6)) shape.commit_interval = msp::Group::kUsualCommitInterval;
  return shape;
}

class AirScenario {
 public:
  AirScenario(Air kind, uint64_t seed, Tally& tally)
      : kind_(kind),
        tally_(tally),
        shape_(shape_under_attack(seed)),
        cluster_(shape_, seed, 0.05),
        random_(cluster_.random()) {}

  Digest run() {
    configure();
    add_sensors();
    watch();
    const Duration end = cluster_.elapsed() + kSiege;
    for (Duration next = cluster_.elapsed(); next < end;
         next += random_.chance(0.3) ? 1ms : random_.between(1ms, 400ms)) {
      run_until(next);
      send_a_frame();
      if (random_.chance(fault_rate_)) cause_a_fault();
      if (random_.chance(0.05)) ambush_the_stale();
      if (random_.chance(0.1)) change_sensors();
    }
    run_until(end + 8s);
    settle();
    return cluster_.tip().hash;
  }

 private:
  // A sensor, and what its admins have yet to do.
  struct Tracked {
    ChainSensor sensor;
    bool moves = false;
    Bytes pending{};
    uint32_t handed_index = 0;
    std::set<std::string> handed_to{};
  };

  void configure() {
    for (const msp::Node& node : cluster_.config().nodes) {
      if (node.role() == msp::Role::peer) peers_.push_back(node.name);
    }
    const auto edit = [&](msp::Config& next) {
      msp::Group& group = next.groups.front();
      group.agreement = random_.chance(0.5) ? 251ms : 30ms;
      if (random_.chance(0.5)) group.max_verifications = 20;
      if (random_.chance(0.5)) group.reorder_window = 4;
      if (random_.chance(0.2) && shape_.peers > 1) group.min_witnesses = 2;
    };
    // In its first millisecond the leader may not have heard that the others can vote.
    const auto changes = [&] { return cluster_.change(edit, {"msp", "group1"}) == "valid"; };
    if (!changes()) {
      cluster_.run_for(1s);
      require(changes(), "the configuration was refused");
    }
    if (random_.chance(0.3)) cluster_.weather.most_delay = 40ms;
    const bool needs_all = shape_.policy.starts_with("AtLeast");
    for (int liars =
             random_.chance(0.5) && !needs_all && kind_ != Air::keyed ? (shape_.peers - 1) / 2 : 0;
         liars > 0; --liars)
      liars_.corrupt(one_of(cluster_.peers()));
    tally_["dishonest peers"] = liars_.names().size();
    for (const std::string& name : cluster_.nodes()) {
      if (!random_.chance(0.3)) continue;
      cluster_.skew(name, (random_.chance(0.5) ? 3s : 3'600s) * (random_.chance(0.5) ? 1 : -1));
      ++tally_["wild clocks"];
    }
  }

  void add_sensors() {
    for (const char* name : {"boiler", "pump"}) {
      const uint8_t flags = ledger::flags_of(random_.chance(0.9), false, kind_ != Air::unkeyed);
      Tracked& tracked = sensors_.emplace_back(
          Tracked{{name, random_.chance(0.03) ? kLongChain : kShortChain, flags}});
      ChainSensor& sensor = tracked.sensor;
      const bool partial = random_.chance(0.5);
      if (partial) ++tally_["sensors with partial coverage"];
      for (const std::string& peer : peers_)
        sensor.coverage[peer] = partial ? random_.fraction() : 1;
      sensor.cloned = random_.chance(0.15) && kind_ != Air::keyed;
      sensor.leaked = kind_ == Air::leaked;
      tracked.moves = shape_.groups > 1 && random_.chance(0.7);
      if (random_.chance(0.25)) continue;
      require(cluster_.submit(enrolment_of(sensor)) == "valid", "the enrolment was refused");
      sensor.flooded = !tracked.moves;
    }
    for (const std::string& name : cluster_.nodes()) must(cluster_.disk(name).sync());
  }

  Bytes enrolment_of(const ChainSensor& sensor) {
    const uint32_t first_index = random_.chance(0.3) ? sensor.index + 1 : 1;
    pb::Enrolment enrolment = ledger::enrolment_of(sensor.name, sensor.keys.front(),
                                                   sensor.length(), sensor.flags, first_index);
    if (kind_ != Air::unkeyed) ledger::set_tag_key(sensor.tag_key, enrolment);
    return cluster_.network().approved(
        with_grant(ledger::enrolment_change("group1", {&enrolment, 1}), sensor), {"group1"});
  }

  pb::Payload with_grant(pb::Payload change, const ChainSensor& sensor) {
    if (kind_ == Air::unkeyed) return change;
    must(ledger::add_grant(std::array{ledger::GrantedKey{sensor.id(), sensor.tag_key}},
                           cluster_.config(), SecretKey::read(random_.bytes(SecretKey::kSize)),
                           *change.mutable_sensors()));
    return change;
  }

  // As bbox sensor transfer does, with the newest key that any peer of the group has heard.
  Bytes transfer_to_group2(const ledger::Sensor& record, Tracked& tracked) {
    tracked.handed_index = record.newest.index;
    for (const std::string& name : cluster_.peers()) {
      const ledger::Sensor* known = cluster_.running(name)
                                        ? cluster_.peer(name).ledger().registry().find(record.id())
                                        : nullptr;
      if (known != nullptr)
        tracked.handed_index =
            std::max(tracked.handed_index, cluster_.peer(name).newest_key(*known).index);
    }
    pb::HandedState state;
    pb::HandedState::Chain& chain = *state.add_chains();
    chain.set_sensor(record.id().copy());
    chain.set_newest_index(tracked.handed_index);
    chain.set_newest_key(tracked.sensor.keys.at(tracked.handed_index).copy());
    pb::Payload payload = transfer_of(record, "group2");
    must(ledger::seal_handover(state, cluster_.config(), *cluster_.config().group("group2"),
                               *payload.mutable_sensors()));
    return cluster_.network().approved(with_grant(payload, tracked.sensor), {"group1", "group2"});
  }

  // An admin who does not wait for the answer, and tries again later.
  void change_sensors() {
    Tracked& tracked = sensors_[random_.below(sensors_.size())];
    const std::string orderer = one_of(cluster_.orderers());
    if (!cluster_.running(orderer) ||
        std::ranges::none_of(peers_, [&](const std::string& it) { return cluster_.running(it); }))
      return;
    const ledger::Sensor* record = cluster_.ledger().registry().find(tracked.sensor.id());
    if (record == nullptr && tracked.pending.empty()) {
      tracked.pending = enrolment_of(tracked.sensor);
      ++tally_["enrolments after the first frames"];
    } else if (record != nullptr && std::exchange(tracked.moves, false)) {
      tracked.pending = transfer_to_group2(*record, tracked);
      ++tally_["transfers"];
    }
    if (tracked.pending.empty()) return;
    pb::Message message;
    message.mutable_submit()->set_transaction(tracked.pending);
    cluster_.inject("", orderer, message);
  }

  void watch() {
    cluster_.on_step = [this](const std::string& name) {
      if (cluster_.role(name) != msp::Role::peer) return;
      const peer::Peer& peer = cluster_.peer(name);
      checker_.check_ledger(peer.ledger());
      for (Tracked& tracked : sensors_) {
        const ledger::Sensor* record = peer.ledger().registry().find(tracked.sensor.id());
        if (record != nullptr && record->rare->transfers > 0 &&
            record->group == peer.self()->group && tracked.handed_to.insert(name).second)
          log_.handed(name, record->id(), tracked.handed_index);
      }
    };
    cluster_.on_arrival = [this](const std::string& to, ByteView bytes) {
      const pb::Message message = must(decode<pb::Message>(bytes));
      if (message.has_propose())
        log_.proposal_arrived(to, remember(message.propose().transaction()));
    };
    cluster_.tamper = [this](const std::string& from, const std::string& /*to*/,
                             pb::Message& message) {
      return liars_.names().contains(from) ? lie(from, message) : overhear(from, message);
    };
  }

  const ledger::Transaction& remember(const Bytes& proposal) {
    const ledger::Transaction parsed = must(ledger::Transaction::parse(proposal));
    return proposals_.try_emplace(parsed.id(), parsed).first->second;
  }

  bool overhear(const std::string& from, const pb::Message& message) {
    if (message.has_propose()) {
      const ledger::Transaction& proposal = remember(message.propose().transaction());
      checker_.check_statement(from, proposal, proposal.endorsements().Get(0));
    } else if (message.has_endorse()) {
      const ledger::Transaction& proposal = proposals_.at(Digest::read(message.endorse().id()));
      checker_.check_statement(from, proposal, message.endorse().endorsement());
      if (cluster_.config().peer(proposal.readings().proposer)->group ==
          cluster_.config().node(from)->group)
        log_.endorsed(from, proposal);
    }
    return true;
  }

  bool lie(const std::string& liar, pb::Message& message) {
    if (message.has_submit())
      message.mutable_submit()->set_transaction(
          liars_.as_submitted_by(liar, message.submit().transaction()));
    if (!message.has_endorse()) return true;
    *message.mutable_endorse()->mutable_endorsement() =
        liars_.endorsement_by(liar, proposals_.at(Digest::read(message.endorse().id())));
    return random_.chance(0.9);
  }

  void send_a_frame() {
    ChainSensor& sensor = sensors_[random_.below(sensors_.size())].sensor;
    const uint32_t left = sensor.length() - 1 - sensor.index;
    uint32_t skipped = random_.chance(0.06) ? static_cast<uint32_t>(1 + random_.below(40)) : 0;
    if (skipped > 0 && left > kLongChain / 2) skipped = left - kShortChain;
    if (skipped >= left) return;
    if (skipped > 0) ++tally_[skipped > kShortChain ? "long gaps" : "skips"];
    air_.carry(sensor, skipped);
  }

  void cause_a_fault() {
    const std::string name = random_.chance(0.85) ? one_of(peers_) : one_of(cluster_.orderers());
    if (!troubled_.insert(name).second) return;
    const Duration length =
        random_.chance(0.5) ? random_.between(1ms, 300ms) : random_.between(1s, 7s);
    const uint64_t kind = cluster_.role(name) == msp::Role::peer ? random_.below(5) : 0;
    if (kind <= 1) {
      ++tally_["restarts"];
      log_.stopped(name);
      kind == 0 ? cluster_.kill(name) : cluster_.crash(name);
    } else if (kind == 2) {
      ++tally_["frozen peers"];
      cluster_.freeze(name, length);
      log_.thaws_at(name, cluster_.elapsed() + length);
    } else {
      ++tally_["peers cut off from the ledger"];
      cut_off_.insert(name);
      cluster_.isolate(name);
    }
    mends_.emplace(cluster_.elapsed() + length, name);
  }

  void mend(const std::string& name) {
    troubled_.erase(name);
    const bool was_down = !cluster_.running(name);
    if (was_down) {
      require(cluster_.failure(name).empty(), "{} has stopped: {}", name, cluster_.failure(name));
      cluster_.start(name);
      log_.started(name);
    }
    if (cluster_.role(name) == msp::Role::peer && random_.chance(0.7))
      air_.ambush(sensors_[random_.below(sensors_.size())].sensor, {name});
    if (cut_off_.erase(name) == 0) return;
    cluster_.heal();
    for (const std::string& other : cut_off_) cluster_.isolate(other);
  }

  void ambush_the_stale() {
    if (!cut_off_.empty())
      air_.ambush(sensors_[random_.below(sensors_.size())].sensor,
                  {cut_off_.begin(), cut_off_.end()});
  }

  void run_until(Duration end) {
    while (true) {
      while (!mends_.empty() && mends_.begin()->first <= cluster_.elapsed())
        mend(mends_.extract(mends_.begin()).mapped());
      const Duration next = std::min(
          {end, air_.release(cluster_.elapsed()), mends_.empty() ? end : mends_.begin()->first});
      if (cluster_.elapsed() >= end) return;
      cluster_.run_for(next - cluster_.elapsed());
    }
  }

  // The liars get no chance to make amends.
  void settle() {
    std::set<std::string> honest(peers_.begin(), peers_.end());
    for (const std::string& liar : liars_.names()) {
      cluster_.kill(liar);
      honest.erase(liar);
    }
    cluster_.run_until_quiet();
    checker_.check_the_end(honest);
    if (kind_ == Air::keyed) checker_.check_all_are_true_and_served(cluster_.ledger());
  }

  std::string one_of(const SimCluster::Names& names) { return names[random_.below(names.size())]; }

  Air kind_;
  Tally& tally_;
  Shape shape_;
  SimCluster cluster_;
  Random& random_;
  double fault_rate_ = random_.chance(0.2) ? 0 : 0.15 * random_.fraction();
  AirLog log_{cluster_};
  LyingPeers liars_{cluster_, log_, tally_};
  AirAdversary air_{cluster_, log_, liars_.names(), 0.1 + 0.5 * random_.fraction(), tally_};
  ProofChecker checker_{cluster_, log_, liars_.names(), tally_};
  SimCluster::Names peers_;
  std::vector<Tracked> sensors_;
  std::map<Digest, ledger::Transaction> proposals_;
  std::set<std::string> troubled_;
  std::set<std::string> cut_off_;
  std::multimap<Duration, std::string> mends_;
};

}  // namespace

Run simulate_air(Air air, uint64_t seed) {
  return attempt(replay_command(kAirScenarios.at(static_cast<size_t>(air)), seed),
                 [&](Tally& tally) { return AirScenario(air, seed, tally).run(); });
}

}  // namespace bbox::test

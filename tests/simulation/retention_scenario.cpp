// Nodes keep different amounts, among all the other faults. Disks are wiped and segments damaged,
// old frames and transactions are replayed, and every peer must give each block the same outcome.
#include "tests/simulation/checkers.h"
#include "tests/simulation/nemesis.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

constexpr Duration kRetentionStorm = 25s;

class RetentionScenario {
 public:
  RetentionScenario(msp::Consensus consensus, uint64_t seed, Tally& tally)
      : tally_(tally),
        cluster_({.orderers = consensus == msp::Consensus::pbft ? 4 : 3,
                  .consensus = consensus,
                  .snapshot_bytes = 2'000 + mix(seed) % 12'000},
                 seed, 0.001, engines_for(consensus, seed)),
        random_(cluster_.random()),
        ledgers_(cluster_, tally) {
    for (const uint8_t flags : {uint8_t{0}, sensor::kSealed, sensor::kKeyed})
      sensors_.push_back({cluster_.enroll(fmt::format("sensor{}", flags), flags), {}});
  }

  Digest run() {
    cluster_.on_step = [this](const std::string& name) { check(name); };
    const double deleting = random_.chance(0.6) ? 1 : 0.6;
    for (const std::string& name : cluster_.nodes()) {
      cluster_.storage[name] = some_settings(random_.chance(deleting));
      cluster_.kill(name);
      cluster_.start(name);
    }
    storm();
    settle();
    check_the_end();
    return cluster_.tip().hash;
  }

 private:
  struct Source {
    sim::Device device;
    std::vector<Bytes> frames;
  };

  ledger::StorageSettings some_settings(bool deletes) {
    ledger::StorageSettings settings{
        .deletes = deletes,
        .segment = {.blocks = static_cast<uint32_t>(4 + random_.below(12))},
        .most_segment_files = 2 + random_.below(8)};
    if (deletes || random_.chance(0.5)) settings.retain_for = random_.between(1ms, 4s);
    if (!deletes && settings.retain_for) settings.archive_folder = "archive";
    return settings;
  }

  void check(const std::string& name) {
    const ledger::Chain& chain = cluster_.chain(name);
    ledgers_.check(name);
    Height& checked = checked_[name];
    const Height first = chain.segments()->first_held();
    checked = std::min(checked, chain.tip().height);
    if (checked.next() < first) ++tally_["joins from a snapshot"];
    if (checked < first) checked = first.previous();
    while (checked < chain.tip().height) {
      checked = checked.next();
      if (cluster_.role(name) != msp::Role::peer) continue;
      const pb::BlockOutcome outcome = must(cluster_.peer(name).ledger().outcome_at(checked));
      const auto [known, fresh] = outcomes_.try_emplace(checked, outcome.SerializeAsString());
      require(known->second == outcome.SerializeAsString(), "{} gives block {} another outcome",
              name, checked);
      if (const auto block = chain.block_at(checked); fresh && block)
        transactions_.push_back(block->transactions.front()->bytes());
    }
  }

  void broadcast(const Bytes& frame, double loss) {
    for (const std::string& peer : cluster_.peers()) {
      if (!random_.chance(loss)) cluster_.broadcast(frame, {peer});
    }
  }

  void send_something() {
    Source& source = sensors_[random_.below(sensors_.size())];
    broadcast(source.frames.emplace_back(source.device.sign(std::to_string(random_.next()))),
              random_.chance(0.1) ? 1 : 0.2);
    if (random_.chance(0.3)) {
      const size_t reach =
          random_.chance(0.7) ? std::min<size_t>(source.frames.size(), 12) : source.frames.size();
      const Bytes& old = source.frames[source.frames.size() - 1 - random_.below(reach)];
      broadcast(random_.chance(0.3) && !Frame(old).keyed() ? altered(old, "forged") : old, 0.2);
    }
    const SimCluster::Names orderers = cluster_.orderers();
    const std::string& orderer = orderers[random_.below(orderers.size())];
    if (transactions_.empty() || !random_.chance(0.1) || !cluster_.running(orderer)) return;
    pb::Message message;
    message.mutable_submit()->set_transaction(transactions_[random_.below(transactions_.size())]);
    cluster_.inject("", orderer, message);
    ++tally_["transactions replayed"];
  }

  // One node is the victim of them all, so that the others always have a copy.
  void strike_disk(const std::string& victim) {
    MemoryStore& disk = cluster_.disk(victim);
    auto& files = (random_.chance(0.3) ? disk.archive : disk.segments).files;
    if (random_.chance(0.4) && cluster_.role(victim) == msp::Role::peer) {
      cluster_.replace_disk(victim);
      ++tally_["disks wiped"];
    } else if (!files.empty()) {
      Bytes& file =
          std::next(files.begin(), static_cast<ptrdiff_t>(random_.below(files.size())))->second;
      file[random_.below(file.size())] ^= 1;
      ++tally_["segments damaged"];
    }
  }

  void storm() {
    std::optional<Nemesis> nemesis;
    if (random_.chance(0.5))
      nemesis.emplace(cluster_, tally_).on_crash = [](const std::string& /*name*/) {};
    const SimCluster::Names nodes = cluster_.nodes();
    victim_ = nodes[random_.below(nodes.size())];
    for (const Duration end = cluster_.elapsed() + kRetentionStorm; cluster_.elapsed() < end;) {
      cluster_.run_for(random_.between(1ms, 150ms));
      send_something();
      if (nemesis) nemesis->act();
      if (random_.chance(0.01)) strike_disk(victim_);
      if (random_.chance(0.004)) cluster_.crash(victim_);
      if (random_.chance(0.015) && !cluster_.running(victim_)) start(victim_);
    }
    if (nemesis) nemesis->relent();
  }

  void start(const std::string& name) {
    if (cluster_.failure(name).empty()) cluster_.start(name);
    require(cluster_.running(name), "{} has stopped: {}", name, cluster_.failure(name));
  }

  // The others may have deleted what the victim has damaged.
  bool is_beyond_repair(const std::string& name) const {
    const auto& damaged = cluster_.chain(name).segments()->damaged();
    return !damaged.empty() && std::ranges::all_of(cluster_.nodes(), [&](const std::string& other) {
      const ledger::SegmentCatalog& own = *cluster_.chain(name).segments();
      const Height first{std::max<uint64_t>(own.entry_at(damaged.rbegin()->first)->first(), 1)};
      return other == name || cluster_.chain(other).segments()->first_held() > first;
    });
  }

  void settle() {
    for (const std::string& name : cluster_.nodes()) {
      if (!cluster_.running(name)) start(name);
    }
    const bool settled = cluster_.run_until(
        [&] {
          return cluster_.quiet() &&
                 std::ranges::all_of(cluster_.nodes(), [&](const std::string& name) {
                   require(cluster_.running(name), "{} has stopped: {}", name,
                           cluster_.failure(name));
                   return cluster_.health(name) || is_beyond_repair(name);
                 });
        },
        90s);
    for (const std::string& name : cluster_.nodes())
      require(settled || cluster_.health(name), "{} stays unwell: {}", name,
              error_of(cluster_.health(name)));
    cluster_.run_until_quiet();
  }

  void check_the_end() {
    // A restart begins a pass of the scrubber, which finds what damage is left.
    cluster_.kill(victim_);
    start(victim_);
    cluster_.run_for(3s);
    settle();
    for (const std::string& name : cluster_.nodes()) {
      const ledger::SegmentCatalog& segments = *cluster_.chain(name).segments();
      tally_["nodes that have deleted"] += segments.first_held() > Height() ? 1 : 0;
      tally_["nodes that have archived"] += segments.bytes_on(ledger::Shelf::archive) > 0 ? 1 : 0;
      tally_["blocks repaired"] += cluster_.condition(name).repaired_blocks;
      if (is_beyond_repair(name)) continue;
      require(cluster_.audit(name) == "no error", "{}: {}", name, cluster_.audit(name));
      if (cluster_.role(name) != msp::Role::peer) continue;
      tally_["frames below the floor"] +=
          cluster_.peer(name).frames().at(static_cast<size_t>(peer::Verdict::below_floor));
      for (size_t number = 0; number < sensors_.size(); ++number) {
        require(cluster_.peer(name).ledger().registry().at(number) ==
                    cluster_.ledger().registry().at(number),
                "{} has another state of sensor {}", name, number);
      }
    }
  }

  Tally& tally_;
  SimCluster cluster_;
  Random& random_;
  LedgerChecker ledgers_;
  std::vector<Source> sensors_;
  std::string victim_;
  std::map<std::string, Height> checked_;
  std::map<Height, Bytes> outcomes_;
  std::vector<Bytes> transactions_;
};

}  // namespace

Run simulate_retention(msp::Consensus consensus, uint64_t seed) {
  return attempt(replay_command(fmt::format("{}-retention", name_of(consensus)), seed),
                 [&](Tally& tally) { return RetentionScenario(consensus, seed, tally).run(); });
}

}  // namespace bbox::test

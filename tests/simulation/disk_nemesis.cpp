#include "tests/simulation/disk_nemesis.h"

#include "ledger/store/keys.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

Height head_on(const MemoryStore& disk) {
  return {must(disk.get_number(ledger::keys::head())).value_or(0)};
}

}  // namespace

DiskNemesis::DiskNemesis(SimCluster& cluster, Tally& tally)
    : cluster_(cluster),
      tally_(tally),
      random_(cluster.random()),
      beginning_(cluster.tip().height),
      temper_(0.005 + 0.03 * random_.fraction()) {
  while (faults_.empty()) {
    for (uint8_t kind = 0; kind < static_cast<uint8_t>(Fault::kinds); ++kind) {
      if (random_.chance(0.5)) faults_.push_back(static_cast<Fault>(kind));
    }
  }
  take_copies();
  take_copies();
}

void DiskNemesis::take_copies() {
  copies_[0].swap(copies_[1]);
  for (const std::string& name : cluster_.nodes()) copies_[1][name] = cluster_.disk(name);
  etcd_copy_ = cluster_.etcd;
}

// One node, every orderer, or any few.
SimCluster::Names DiskNemesis::victims() {
  SimCluster::Names names = cluster_.nodes();
  const uint64_t kind = random_.below(3);
  if (kind == 0) return {names[random_.below(names.size())]};
  std::erase_if(names, [&](const std::string& name) {
    return kind == 1 ? cluster_.role(name) == msp::Role::peer : random_.chance(0.5);
  });
  return names;
}

void DiskNemesis::act() {
  if (random_.chance(0.03)) take_copies();
  if (!random_.chance(temper_)) return;
  const Fault fault = faults_[random_.below(faults_.size())];
  if (fault == Fault::lose_etcd) {
    if (cluster_.network().config().consensus != msp::Consensus::etcd) return;
    // The manual forbids restoring etcd by itself, so this is a snapshot of the whole machine.
    const bool snapshot = random_.chance(0.5);
    for (const std::string& name : cluster_.nodes()) {
      if (snapshot && cluster_.role(name) == msp::Role::orderer) strike(Fault::roll_back, name);
    }
    cluster_.etcd = snapshot ? etcd_copy_ : ModelEtcd();
    ++tally_["losses of etcd"];
    return;
  }
  const SimCluster::Names names = victims();
  for (const std::string& name : names) strike(fault, name);
  for (const std::string& name : names) {
    if (!cluster_.running(name) && random_.chance(0.7)) cluster_.start(name);
  }
}

// Without the enrolments no reading could be checked.
bool DiskNemesis::is_last_with_the_beginning(const std::string& name) {
  const SimCluster::Names peers = cluster_.peers();
  return std::ranges::none_of(peers, [&](const std::string& other) {
    MemoryStore durable = cluster_.disk(other);
    durable.cut_power();
    return other != name && head_on(durable) >= beginning_;
  });
}

void DiskNemesis::strike(Fault fault, const std::string& name) {
  constexpr Duration kYear = 365 * 24h;
  const Height head = head_on(cluster_.disk(name));
  if (fault == Fault::throw_clock) {
    const std::array<Duration, 5> offsets{0s, kYear, -kYear, 30 * kYear, -56 * kYear};
    cluster_.skew(name, offsets.at(random_.below(offsets.size())));
    ++tally_["clocks thrown"];
  } else if (fault == Fault::damage) {
    if (head <= beginning_) return;
    // Without its last block a node cannot start.
    const uint64_t depth = random_.chance(0.15) ? 0 : random_.below(head.value - beginning_.value);
    cluster_.disk(name).damage(ledger::keys::block({head.value - depth}));
    if (random_.chance(0.5)) cluster_.kill(name);
    ++tally_["blocks damaged"];
  } else if (cluster_.role(name) == msp::Role::peer && is_last_with_the_beginning(name)) {
    return;
  } else if (fault == Fault::wipe) {
    cluster_.replace_disk(name);
    ++tally_["disks wiped"];
  } else if (fault == Fault::roll_back) {
    cluster_.replace_disk(name, copies_.at(random_.below(2))[name]);
    ++tally_["disks rolled back"];
  } else {
    // As the watermark finds it.
    cluster_.replace_disk(name, copies_[1][name]);
    ledger::Batch flags;
    ledger::StartFlags{.may_found = true, .lost_writes = true}.raise(flags);
    must(cluster_.disk(name).write(std::move(flags)));
    must(cluster_.disk(name).sync());
    ++tally_["logs cut short"];
  }
}

}  // namespace bbox::test

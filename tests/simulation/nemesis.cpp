#include "tests/simulation/nemesis.h"

#include "core/proto/pbft.pb.h"
#include "core/proto/raft.pb.h"
#include "tests/support/fixtures.h"

namespace bbox::test {

Nemesis::Nemesis(SimCluster& cluster, Tally& tally)
    : cluster_(cluster),
      tally_(tally),
      random_(cluster.random()),
      temper_(0.05 + 0.25 * random_.fraction()) {
  for (uint8_t kind = 0; kind < static_cast<uint8_t>(Fault::kinds); ++kind) {
    if (random_.chance(0.5)) faults_.push_back(static_cast<Fault>(kind));
  }
  const std::array<Duration, 4> delays{1ms, 10ms, 40ms, 150ms};
  cluster.weather = {.most_delay = delays.at(random_.below(delays.size())),
                     .loss = random_.chance(0.5) ? 0.15 * random_.fraction() : 0,
                     .repeats = random_.chance(0.5) ? 0.1 : 0,
                     .reorders = random_.chance(0.5)};
}

// The leader more often than its share.
std::string Nemesis::any_node() {
  if (std::string leader = cluster_.leader(); !leader.empty() && random_.chance(0.4)) return leader;
  const SimCluster::Names nodes = cluster_.nodes();
  return nodes[random_.below(nodes.size())];
}

void Nemesis::act() {
  if (poised()) return spring();
  if (cluster_.elapsed() >= mend_at_) {
    mend();
    mend_at_ = cluster_.elapsed() + random_.between(200ms, 3s);
  }
  if (!faults_.empty() && random_.chance(temper_)) strike(faults_[random_.below(faults_.size())]);
}

void Nemesis::strike(Fault fault) {
  const std::string name = any_node();
  // Requests to etcd, or its replies, get lost along with whatever else befalls a node.
  if (cluster_.network().config().consensus == msp::Consensus::etcd && random_.chance(0.3))
    random_.chance(0.5) ? cluster_.block(name, "etcd") : cluster_.block("etcd", name);
  switch (fault) {
    case Fault::crash:
      crash(name);
      if (random_.chance(0.3)) cluster_.start(name);
      break;
    case Fault::blackout:
      if (random_.chance(0.7)) break;
      for (const std::string& node : cluster_.nodes()) crash(node);
      mend();
      break;
    case Fault::freeze:
      if (cluster_.role(name) == msp::Role::orderer)
        cluster_.freeze(name, random_.between(100ms, 3s));
      break;
    case Fault::isolate:
      cluster_.isolate(name);
      ++tally_["partitions"];
      break;
    case Fault::cut_one_way:
      for (const bool deaf = random_.chance(0.5); const std::string& other : cluster_.nodes()) {
        if (random_.chance(0.7)) deaf ? cluster_.block(other, name) : cluster_.block(name, other);
      }
      ++tally_["partitions"];
      break;
    case Fault::split:
      split();
      break;
    case Fault::skew:
      cluster_.skew(name, random_.between(-10s, 10s));
      break;
    case Fault::lone_decider:
      if (decider_.empty() && cluster_.role(name) == msp::Role::orderer) decider_ = name;
      break;
    default:
      break;
  }
}

void Nemesis::crash(const std::string& name) {
  if (!cluster_.running(name)) return;
  cluster_.crash(name);
  on_crash(name);
  ++tally_["crashes"];
}

// In two, with some peers in reach of both halves, so that each half has work.
void Nemesis::split() {
  cluster_.heal();
  std::array<SimCluster::Names, 2> halves;
  for (const std::string& name : cluster_.nodes()) {
    if (cluster_.role(name) == msp::Role::orderer || random_.chance(0.5))
      halves.at(random_.below(2)).push_back(name);
  }
  for (const std::string& one : halves[0]) {
    for (const std::string& other : halves[1]) {
      cluster_.block(one, other);
      cluster_.block(other, one);
    }
  }
  ++tally_["partitions"];
}

void Nemesis::mend() {
  cluster_.heal();
  decider_.clear();
  decider_view_.reset();
  for (const std::string& name : cluster_.nodes()) {
    if (!cluster_.running(name) && cluster_.failure(name).empty()) cluster_.start(name);
  }
}

void Nemesis::relent() {
  faults_.clear();
  victim_.clear();
  mend();
  cluster_.weather = {};
}

void Nemesis::aim(Fault ambush, const std::string& victim) {
  if (!enabled(ambush) || poised()) return;
  ambush_ = ambush;
  victim_ = victim;
}

void Nemesis::spring() {
  const std::string victim = std::exchange(victim_, "");
  if (ambush_ == Fault::reboot_a_voter) {
    crash(victim);
    cluster_.start(victim);
    return;
  }
  // Its deposed rivals come back, with what they alone have in their logs.
  mend();
  crash(victim);
  mend_at_ = cluster_.elapsed() + random_.between(500ms, 2s);
}

bool Nemesis::overhear(const std::string& from, const std::string& to, pb::Message& message) {
  const msp::Consensus consensus = cluster_.network().config().consensus;
  if (consensus == msp::Consensus::etcd) return true;
  if (consensus == msp::Consensus::pbft) return overhear_pbft(from, to, message);
  if (message.has_consensus() && enabled(Fault::starve_new_terms)) starve(from, message);
  if (message.has_consensus()) overhear_raft(from, message);
  return victim_ != from || ambush_ != Fault::depose_the_elected || random_.chance(0.3);
}

void Nemesis::overhear_raft(const std::string& from, const pb::Message& message) {
  const pb::RaftMessage raft = must(decode<pb::RaftMessage>(message.consensus()));
  if (raft.vote_reply().granted() && !raft.vote_reply().pre_vote())
    aim(Fault::reboot_a_voter, from);
  if (!raft.has_append()) return;
  // Just elected, or in the midst of passing on what it has inherited.
  const bool elected = raft.term() > std::exchange(last_epoch_, std::max(last_epoch_, raft.term()));
  const bool inherited =
      std::ranges::any_of(raft.append().entries(),
                          [&](const pb::RaftEntry& entry) { return entry.term() < raft.term(); });
  if ((elected && random_.chance(0.4)) ||
      ((inherited || !raft.append().entries().empty()) && random_.chance(inherited ? 0.2 : 0.02)))
    aim(Fault::depose_the_elected, from);
}

// Figure 8 of the Raft paper: one leader after another passes on what it has inherited, and falls
// before any entry of its own term has left it.
void Nemesis::starve(const std::string& from, pb::Message& message) {
  pb::RaftMessage raft = must(decode<pb::RaftMessage>(message.consensus()));
  if (!raft.has_append() || raft.term() < starved_term_) return;
  const bool elected = std::exchange(starved_term_, raft.term()) < raft.term();
  if (elected) fall_at_.reset();
  if (!fall_at_ && random_.chance(elected ? 0.7 : 0.01))
    fall_at_ = cluster_.elapsed() + random_.between(100ms, 400ms);
  if (!fall_at_) return;

  auto& entries = *raft.mutable_append()->mutable_entries();
  while (!entries.empty() && entries.rbegin()->term() == raft.term()) entries.RemoveLast();
  message.set_consensus(raft.SerializeAsString());
  if (cluster_.elapsed() >= *fall_at_) aim(Fault::starve_new_terms, from);
}

bool Nemesis::overhear_pbft(const std::string& from, const std::string& to,
                            const pb::Message& message) {
  if (from == decider_ && decider_view_) return false;
  if (!message.has_consensus()) return true;
  const pb::PbftMessage pbft = must(decode<pb::PbftMessage>(message.consensus()));
  if ((pbft.has_pre_prepare() || pbft.has_prepare() || pbft.has_view_change()) &&
      random_.chance(0.01))
    aim(Fault::reboot_a_voter, from);
  if (pbft.has_new_view() && random_.chance(0.1)) aim(Fault::depose_the_elected, from);
  if (!pbft.has_commit() || decider_.empty()) return true;

  const uint64_t view = pbft.commit().ballot().view();
  if (!decider_view_) {
    decider_view_ = view;
    mend_at_ = cluster_.elapsed() + 4s;
  }
  return view != decider_view_ || to == decider_;
}

}  // namespace bbox::test

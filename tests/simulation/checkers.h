// What must hold whatever happens. Each check throws at the first breach.
#pragma once

#include "tests/simulation/scenario.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {

template <class... Args>
void require(bool holds, fmt::format_string<Args...> format, Args&&... args) {
  if (!holds) throw std::runtime_error(fmt::format(format, std::forward<Args>(args)...));
}

// Holds every node's ledger against the one true history, after each step.
class LedgerChecker {
 public:
  LedgerChecker(const SimCluster& cluster, Tally& tally)
      : cluster_(cluster), tally_(tally), tips_{cluster.network().genesis().tip} {}

  // This transaction lacks the signatures that it needs, and must never be in a block.
  void forbid(const Bytes& transaction);

  void check(const std::string& node);
  // Reads every block again, in case one has changed since it was committed.
  void check_stored(const std::string& node) const;

 private:
  void extend(const ledger::Block& block);

  const SimCluster& cluster_;
  Tally& tally_;
  // By height.
  std::vector<ledger::Tip> tips_;
  std::set<Digest> ordered_;
  std::set<Digest> forbidden_;
};

// Listens to what honest orderers say, and holds each to it, across restarts too.
class VoteChecker {
 public:
  VoteChecker(msp::Consensus consensus, Tally& tally) : consensus_(consensus), tally_(tally) {}

  void check(const std::string& from, const std::string& to, ByteView message);

 private:
  // A Raft term, or a PBFT era and view.
  using Epoch = std::pair<uint64_t, uint64_t>;

  void check_raft(const std::string& from, const std::string& to, ByteView bytes);
  void check_pbft(const std::string& from, ByteView bytes);
  void note_vote(const std::string& voter, Epoch epoch, uint64_t height, const Bytes& choice);

  msp::Consensus consensus_;
  Tally& tally_;
  std::map<std::tuple<std::string, Epoch, uint64_t>, Bytes> votes_;
  std::map<Epoch, std::string> leaders_;
  // The latest view that each has asked to change to.
  std::map<std::string, Epoch> promised_;
};

// Knows what each sensor sent, and which of it a peer has had time to spool.
class ReadingChecker {
 public:
  // The most that a peer may take to make a frame durable.
  static constexpr Duration kSpoolTime = 50ms;

  void sent(const std::string& sensor, const std::string& payload);
  // Of the frame last sent.
  void heard(const std::string& peer, Duration at);
  void crashed(const std::string& peer, Duration at);

  // Returns how many were committed.
  size_t check(const ledger::Ledger& ledger) const;

 private:
  struct Sent {
    std::string sensor;
    std::string payload;
    std::map<std::string, Duration> spooled_by;
  };

  std::vector<Sent> sent_;
};

}  // namespace bbox::test

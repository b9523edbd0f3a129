// Follows every branch that any node has had, and allows a new one only where every copy of the
// blocks that it replaces was out of reach.
#pragma once

#include <deque>

#include "tests/simulation/checkers.h"

namespace bbox::test {

class HistoryChecker {
 public:
  // A node is in reach of an orderer if it has been so for this long, or since that one started.
  static constexpr Duration kReach = 3s;

  HistoryChecker(SimCluster& cluster, Tally& tally);

  // After each of a node's steps.
  void check(const std::string& node);
  // Under etcd a block is decided when it is written there, perhaps long before any node has it.
  void proposed(const Digest& block, const Digest& parent);
  // Before and after each fault, and often in between.
  void sample_reach();

  // Whether neither node's ledger is a beginning of the other's.
  bool differ(const std::string& one, const std::string& other) const;

 private:
  struct Known {
    Digest parent;
    Height height;
  };

  bool leads_to(const Digest& block, Digest head) const;
  // A node in reach that has a child of `parent` other than `block`, or else empty.
  std::string holder_of_rival(const Digest& block, const Digest& parent) const;
  bool is_in_reach(const std::string& node, const std::string& orderer) const;

  SimCluster& cluster_;
  Tally& tally_;
  std::map<Digest, Known> blocks_;
  std::multimap<Digest, Digest> children_;
  std::map<Digest, std::string> overlooked_at_proposal_;
  // When each node was last out of reach of an orderer that might have needed it.
  std::map<std::string, Duration> last_away_;
  // Each node's heads, and since when.
  std::map<std::string, std::deque<std::pair<Duration, Digest>>> heads_;
};

}  // namespace bbox::test

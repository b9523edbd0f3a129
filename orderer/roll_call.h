// An orderer cannot tell from its own disk that the disk is an old copy. So at its start it gives
// every member a moment to say how far its ledger goes, and takes part in no decision until then.
#pragma once

#include <map>
#include <set>
#include <string>

#include "ledger/sync/head_exchange.h"

namespace bbox::orderer {

class RollCall {
 public:
  // Several times the longest pause between a member's attempts to link.
  static constexpr Duration kPatience = 2s;

  RollCall(const ledger::Chain& chain, const ledger::HeadExchange& heads)
      : chain_(chain), heads_(heads) {}

  void on_beacon(NodeId member, Height height);
  // The wait goes on while blocks come. A configuration may bring members that have more, and so
  // starts it again.
  void fetched(bool changes_config);
  void advance(NodeId self, Instant now);

  bool listening() const { return listening_; }
  // The members that have not answered, or have more than this ledger.
  std::vector<std::string> missing(NodeId self) const;
  // No member has more. A network's only node has nobody to tell it so.
  bool complete(NodeId self) const;

 private:
  const ledger::Chain& chain_;
  const ledger::HeadExchange& heads_;
  bool listening_ = true;
  std::optional<Instant> deadline_;
  // The first of each member, since under load the newest is always just out of reach.
  std::map<NodeId, Height> answers_;
};

}  // namespace bbox::orderer

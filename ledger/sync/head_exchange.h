// Nodes tell each other their head's hash with its height. So each learns of certified blocks that
// it lacks, and of any that contradict its own.
//
// A claim counts for nothing, since the other node may lie. An orderer that is behind is shown a
// certified header. Where two heads differ, each side bisects for the first block that differs,
// and fetches it: its parent is common to both, so its certificate can be checked.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "core/token_bucket.h"
#include "ledger/store/chain.h"

namespace bbox::ledger {

// A certified block that is not in this ledger.
struct ShownBlock {
  Height height;
  Digest hash;
  // The name of the node that showed it.
  std::string holder;
  Bytes bytes;

  static Result<std::optional<ShownBlock>> load(const Store& store, const Key& key);
  void save(Key key, Batch& batch) const;
};

// What has happened, and the way out. `own` is this ledger's block at the rival's height.
std::string describe_fork(const ShownBlock& rival, const Digest& own);

class HeadExchange {
 public:
  HeadExchange(Store& store, const Chain& chain) : store_(store), chain_(chain) {}

  // Takes back what an earlier run has learnt.
  Result<void> recover();

  // Takes Beacon, FetchBlock and Show, and passes over any other message.
  Result<void> receive(NodeId from, const pb::Message& message, Instant now, Outbox& outbox);
  void disconnected(NodeId member);
  // Forgets a lack that has been made good, and saves one that lasts. Sends the blocks that were
  // asked for and have been unpacked since.
  Result<void> maintain(Instant now, Outbox& outbox);

  // It has said, on its present link, that its ledger is this one or a beginning of it.
  bool holds_no_more(NodeId member) const;
  // The highest block above the tip that a member has proved.
  const std::optional<ShownBlock>& lacking() const { return lacking_; }
  // The ledger has lacked that one for a while, and has not grown meanwhile.
  bool is_stuck() const { return stuck_; }
  // Nor does it look like getting it: no member in reach has it, or none has sent it for long.
  bool is_stranded() const { return stranded_; }
  // A rival of one of this ledger's blocks. The node must commit nothing while there is one.
  const std::optional<ShownBlock>& fork() const { return fork_; }
  // The members whose ledgers differ from this one where the operator has chosen it.
  std::vector<std::string> astray() const;

 private:
  struct Member {
    Height height;
    // While `differs` is set: the ledgers are the same up to `agreed`, and not up to there.
    Height agreed;
    std::optional<Height> differs;
  };

  // False if it must wait.
  bool answer(NodeId to, const pb::Message::FetchBlock& request, Instant now, Outbox& outbox);
  void on_beacon(NodeId from, const pb::Message::Beacon& beacon, Outbox& outbox);
  void prove_more(NodeId to, Height theirs, Outbox& outbox) const;
  Result<void> on_show(NodeId from, const Bytes& bytes, Instant now, Outbox& outbox);
  void search(NodeId id, const Member& member, Outbox& outbox) const;
  Result<void> examine_rival(NodeId from, Height height, const Bytes& bytes, Instant now);
  Result<void> keep_fork(ShownBlock rival, const Digest& own);
  TokenBucket& budget_of(NodeId member);
  std::string name_of(NodeId member) const;

  Store& store_;
  const Chain& chain_;
  std::map<NodeId, Member> members_;
  // Of the bytes that each member may make this node read.
  std::map<NodeId, TokenBucket> budgets_;
  // Each member's last request for a packed block, while it waits.
  std::map<NodeId, pb::Message::FetchBlock> requests_;
  Height affirmed_;
  std::optional<ShownBlock> fork_;

  std::optional<ShownBlock> lacking_;
  std::optional<Height> saved_lack_;
  // The tip's height, and since when it has stood there with a block lacking.
  std::optional<std::pair<Height, Instant>> waiting_;
  bool stuck_ = false;
  bool stranded_ = false;
};

}  // namespace bbox::ledger

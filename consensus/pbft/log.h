// All that an orderer must remember through a restart so that it never contradicts itself.
#pragma once

#include <map>

#include "consensus/engine.h"
#include "consensus/pbft/new_view.h"

namespace bbox::consensus::pbft {

struct Entry {
  // The last that this orderer accepted at this height.
  Proposal proposal;
  // Null once the ledger has reached this height.
  SharedBytes block;
  // Of the latest view in which it voted to commit that block.
  std::optional<Prepared> prepared;
};

class Log {
 public:
  static Result<Log> restore(const Journal& journal);

  uint64_t era() const { return era_; }
  View view() const { return view_; }
  // It has left every earlier view, and this one has yet to be announced.
  bool changing() const { return changing_; }
  // The view's new-view message. Empty in an era's first view, which needs none.
  const pb::PbftSigned& announcement() const { return announcement_; }
  // The low watermark.
  const Checkpoint& stable() const { return stable_; }
  // It has lost some or all of its journal, and may have votes that it knows nothing of.
  bool recovering() const { return recovering_; }
  const std::map<Height, Entry>& entries() const { return entries_; }
  // Null unless it was accepted in the current view.
  const Entry* accepted(Height height) const;
  // At most one for each orderer, of any era.
  const std::map<NodeId, pb::PbftEquivocation>& evidence() const { return evidence_; }

  void begin_era(uint64_t era, Height base);
  void leave_for(View view);
  // Forgets the entries that the new view shows cannot have been decided.
  void enter(const NewViewPlan& plan, pb::PbftSigned announcement);
  void stabilise(Checkpoint checkpoint);
  void begin_recovery();
  void end_recovery();
  void accept(Proposal proposal, SharedBytes block);
  void prepare(Prepared prepared);
  void keep(NodeId culprit, pb::PbftEquivocation proof);
  // Makes the next take_changes() write something, and so the host sync its ledger.
  void touch() { state_changed_ = true; }

  // Lets go of the blocks that the ledger has, and of the entries up to the low watermark. That
  // alone is no reason to write: it goes to disk with the next change.
  void truncate(Height ledger);

  std::vector<Record> take_changes();

 private:
  void write(Height height, const Entry& entry);
  std::map<Height, Entry>::iterator erase(std::map<Height, Entry>::iterator entry);

  uint64_t era_ = 0;
  View view_;
  bool changing_ = false;
  pb::PbftSigned announcement_;
  Checkpoint stable_;
  bool recovering_ = true;
  std::map<Height, Entry> entries_;
  std::map<NodeId, pb::PbftEquivocation> evidence_;

  std::map<Bytes, std::optional<Bytes>> changes_;
  bool must_write_ = false;
  bool state_changed_ = false;
};

}  // namespace bbox::consensus::pbft

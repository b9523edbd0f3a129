#include "ledger/audit/snapshot_auditor.h"

#include "ledger/ledger.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {

Result<void> SnapshotAuditor::check(const Extension& extension, const pb::BlockOutcome& outcome,
                                    Height open) {
  const Block& block = extension.block;
  const Height height = block.header.height;
  if (start_ != Height() && height == start_.next()) hashes_[start_] = block.header.previous;
  if (open == height) hashes_[height] = block.hash;
  if (is_never_deleted(block)) {
    Batch batch;
    batch.put(keys::kept_block(height), *block.bytes);
    put_outcome(block, outcome, batch);
    BBOX_TRY(scratch_.write(std::move(batch)));
  }

  // A block with claims changes no configuration, so its own tip will do for the one below.
  Tip below = extension.tip;
  below.height = height.previous();
  const uint64_t before = endorsements_.endorsed().height();
  Batch unused;
  endorsements_.apply(block, below, unused);
  const pb::SnapshotClaim& claim = endorsements_.endorsed();
  const Height snapshot{claim.height()};
  if (claim.height() == before || snapshot < start_) return {};
  if (!hashes_.contains(snapshot) || snapshot == open ||
      !claim_the_same(BBOX_TRY(seal_snapshot(scratch_, snapshot, hashes_[snapshot])), claim)) {
    return fail("block {}: it endorses a snapshot at block {} that is not the state there", height,
                snapshot);
  }
  start_endorsed_ = start_endorsed_ || snapshot == start_;
  Batch batch;
  for (; !hashes_.empty() && hashes_.begin()->first <= snapshot; hashes_.erase(hashes_.begin()))
    BBOX_TRY(scratch_.erase_all(keys::snapshot(hashes_.begin()->first), batch));
  return scratch_.write(std::move(batch));
}

Result<void> SnapshotAuditor::check_start() const {
  if (start_ == Height() || start_endorsed_) return {};
  return not_endorsed(start_);
}

}  // namespace bbox::ledger

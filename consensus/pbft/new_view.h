// What a new view inherits from the old ones. Primary and backups work it out alike, from the same
// quorum of view-change requests.
#pragma once

#include <span>

#include "consensus/pbft/committee.h"

namespace bbox::consensus::pbft {

struct NewViewPlan {
  View view;
  // The blocks up to here are decided, and in honest ledgers.
  Checkpoint checkpoint;
  // The hashes of the blocks that follow it and may have been decided. They are proposed again.
  std::vector<Digest> carried;

  Height end() const { return {checkpoint.height.value + carried.size()}; }
  // Null outside (checkpoint, end].
  const Digest* at(Height height) const;
};

// These check only that the content is well-formed, and no larger than it need be.
std::optional<pb::PbftViewChange> decode_view_change(ByteView content, const Committee& committee,
                                                     uint64_t window);
std::optional<pb::PbftNewView> decode_new_view(ByteView content);

// Nothing unless the request is signed and all its proofs hold. `window` is the distance between
// the watermarks.
std::optional<ViewChange> check_view_change(const pb::PbftSigned& request,
                                            const Committee& committee, uint64_t window);

NewViewPlan plan_new_view(View view, const Committee& committee,
                          std::span<const ViewChange> requests);

// Nothing unless the view's primary has signed it, and it holds a quorum of sound requests.
std::optional<NewViewPlan> check_new_view(const pb::PbftSigned& announcement,
                                          const Committee& committee, uint64_t window);

}  // namespace bbox::consensus::pbft

// What one peer has heard of one chain: enough to tell a new frame from an echo with no look-up.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/time.h"
#include "peer/hearing/chain_verifier.h"

namespace bbox::peer {

class HeardIndexes {
 public:
  explicit HeardIndexes(const ChainKey& public_key) : verifier_({0, public_key}) {}

  const ChainVerifier& verifier() const { return verifier_; }
  const Anchor& newest() const { return verifier_.newest(); }

  // The key must have been verified. Gaps more than `window` behind it are forgotten.
  void learn(const Anchor& anchor, uint32_t window);

  // Why this frame would add nothing even if it were authentic. Costs no hashing.
  std::optional<Verdict> redundancy(const Frame& frame, uint32_t window) const;

  // The frame must have been verified.
  void note(const Frame& frame, uint32_t window);

  // Nothing if it has not been since this peer started.
  std::optional<Instant> last_heard;

 private:
  struct Gap {
    uint32_t first;
    uint32_t last;
  };

  ChainVerifier verifier_;
  // Indexes below the newest at which nothing was heard, rising.
  std::vector<Gap> gaps_;
  // Only the newest index can gain versions that are in time: the first heard, and one more as
  // evidence of a conflict. Each is known by the start of its tag.
  std::array<uint64_t, 2> versions_{};
  uint8_t version_count_ = 0;
};

}  // namespace bbox::peer

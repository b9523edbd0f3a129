// What one peer has heard of one chain: enough to tell a new frame from an echo with no look-up.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/lazy.h"
#include "core/time.h"
#include "peer/hearing/chain_verifier.h"

namespace bbox::peer {

class HeardIndexes {
 public:
  explicit HeardIndexes(const ChainKey& public_key) : verifier_({0, public_key}) {}

  const ChainVerifier& verifier() const { return verifier_; }
  const Anchor& newest() const { return verifier_.newest(); }

  // The key must have been verified. Gaps more than `window` behind it are forgotten.
  void learn(const Anchor& anchor, uint32_t window) {
    if (anchor.index > newest().index) move_on(anchor, window);
  }

  // Why this frame would add nothing even if it were authentic. Costs no hashing.
  std::optional<Verdict> redundancy(const Frame& frame, uint32_t window) const;

  // The frame must have been verified.
  void note(const Frame& frame, uint32_t window);

  void heard_at(Instant now) { last_heard_ = now; }
  // Endless if it has not been heard since this peer started.
  Duration silence(Instant now) const {
    return last_heard_ == Instant::min() ? Duration::max() : now - last_heard_;
  }

 private:
  struct Gap {
    uint32_t first;
    uint32_t last;
  };

  void move_on(const Anchor& anchor, uint32_t window);

  ChainVerifier verifier_;
  // Only the newest index can gain versions that are in time: the first heard, and one more as
  // evidence of a conflict. Each is known by the start of its tag.
  uint8_t version_count_ = 0;
  std::array<uint64_t, 2> versions_{};
  Instant last_heard_ = Instant::min();
  // Indexes below the newest at which nothing was heard, rising.
  Lazy<std::vector<Gap>> gaps_;
};

}  // namespace bbox::peer

// Verifies one sensor's frames against the newest key known of its chain. A lost frame costs the
// next one a hash more; a repeated or overtaken frame is checked downwards from the newest key.
#pragma once

#include "core/crypto/frame.h"
#include "peer/hearing/verdict.h"

namespace bbox::peer {

class ChainVerifier {
 public:
  explicit ChainVerifier(const Anchor& newest) : newest_(newest) {}

  const Anchor& newest() const { return newest_; }

  // One of accepted, late, wrong_chain and wrong_tag. Requires index > 0, and costs about as many
  // hashes as the frame is far from the newest key. Unless wrong_chain, its key is the chain's.
  Verdict check(const Frame& frame, const SelfCheck& self) const {
    const uint32_t index = frame.index();
    // The tag is made with k[i-1], whichever frame was heard last.
    const bool on_chain = on_one_chain(
        index > newest_.index ? Anchor{index - 1, self.previous} : frame.anchor(), newest_);
    if (!on_chain) return Verdict::wrong_chain;
    if (!self.tag_matches) return Verdict::wrong_tag;
    return index < newest_.index ? Verdict::late : Verdict::accepted;
  }

  // The key must have been verified. False if a later one was known, or this one.
  bool learn(const Anchor& anchor) {
    if (anchor.index <= newest_.index) return false;
    newest_ = anchor;
    return true;
  }

 private:
  Anchor newest_;
};

}  // namespace bbox::peer

#include "peer/hearing/chain_verifier.h"

namespace bbox::peer {

Verdict ChainVerifier::check(const Frame& frame, const SelfCheck& self) const {
  const Anchor claimed = frame.anchor();
  const bool ahead = claimed.index > newest_.index;
  // The tag is made with k[i-1], whichever frame was heard last.
  const Anchor previous{claimed.index - 1, self.previous};
  if (!on_one_chain(ahead ? previous : claimed, newest_)) return Verdict::wrong_chain;
  if (!self.tag_matches) return Verdict::wrong_tag;
  return claimed.index < newest_.index ? Verdict::late : Verdict::accepted;
}

bool ChainVerifier::learn(const Anchor& anchor) {
  if (anchor.index <= newest_.index) return false;
  newest_ = anchor;
  return true;
}

}  // namespace bbox::peer

#include "msp/key_rotation.h"

#include "msp/quorum.h"

namespace bbox::msp {

bool KeyRotation::links_by_next_key(const Config& own, size_t linked_orderers, Instant now) {
  constexpr Duration kTimeToLink = 3s;
  const Node* self = own.node(old_key_);
  if (is_final(own) || self == nullptr || self->role() == Role::peer || liars_tolerated(own) == 0)
    return true;
  const bool has_quorum = linked_orderers + 1 >= quorum_of(own);
  if (!has_quorum && now < try_other_at_) return by_next_key_;
  if (!has_quorum) by_next_key_ = !by_next_key_;
  try_other_at_ = now + kTimeToLink;
  return by_next_key_;
}

}  // namespace bbox::msp

// What an endorser says of each reading in a proposal.
//
// A frame discloses its key, and with it every older one. From then on anyone can make a
// well-sealed frame for any lower index. So a seal proves a version only if that version was seen
// before any later key was on the air. One peer's ignorance of such a key shows nothing, since it
// may have missed the frame; so every peer speaks, whether or not it heard the reading.
#pragma once

#include <optional>

#include "core/proto/ledger.pb.h"
#include "ledger/blocks/readings.h"

namespace bbox::ledger {

// When a peer heard a version.
enum class Timing : uint8_t {
  in_time,        // before it knew a later key of the chain
  late,           // afterwards
  behind_window,  // when it knew a key that is further on than the reorder window
};

inline Timing timing_of(uint32_t index, uint32_t newest_known, uint32_t window) {
  if (index >= newest_known) return Timing::in_time;
  return newest_known - index > window ? Timing::behind_window : Timing::late;
}

enum class Stance : uint8_t {
  // It knew no later key when it first saw this version, by radio or in a proposal.
  vouches,
  // The same from a peer that had not caught up, and so could not know the ledger's keys. It counts
  // only for a version that reaches the ledger before any later key does.
  vouches_provisionally,
  // It cannot tell yet, as when an earlier frame that may hold a later key is still being checked.
  abstains,
  // It knows a later key, and has no record of having seen this version first.
  objects,
};

struct Testimony {
  // Nothing if it did not hear this version.
  std::optional<Timing> heard;
  Stance stance = Stance::vouches;
};

inline Testimony testimony_at(const pb::Statement& statement, size_t position) {
  Testimony testimony;
  if (bit_at(statement.heard(), position)) {
    if (bit_at(statement.late(), position)) {
      const bool behind = bit_at(statement.behind_window(), position);
      return {behind ? Timing::behind_window : Timing::late, Stance::objects};
    }
    testimony.heard = Timing::in_time;
  }
  if (bit_at(statement.provisional(), position)) testimony.stance = Stance::vouches_provisionally;
  if (bit_at(statement.abstains(), position)) testimony.stance = Stance::abstains;
  if (bit_at(statement.objects(), position)) testimony.stance = Stance::objects;
  return testimony;
}

// A bit for each of so many readings, which is set if any of the statements may say something else
// of it than of the one before.
inline Bytes changes_of_testimony(std::span<const pb::Statement> statements, size_t readings) {
  Bytes changes(readings / 8 + 1, '\0');
  for (const pb::Statement& it : statements) {
    for (const ByteView bitmap :
         std::initializer_list<ByteView>{it.heard(), it.late(), it.behind_window(), it.objects(),
                                         it.abstains(), it.provisional()}) {
      unsigned before = 0;
      for (size_t at = 0; at < std::min(changes.size(), bitmap.size() + 1); ++at) {
        const unsigned bits = at < bitmap.size() ? octets(bitmap)[at] : 0;
        writable_octets(changes)[at] |= static_cast<uint8_t>(bits ^ (bits << 1 | before >> 7));
        before = bits;
      }
    }
  }
  return changes;
}

// Under the first rules a statement says only what was heard, and whether late.
inline void add_testimony(const Testimony& testimony, size_t position, bool proofs,
                          pb::Statement& statement) {
  const auto [heard, stance] = testimony;
  if (heard) set_bit(*statement.mutable_heard(), position);
  if (heard > Timing::in_time) set_bit(*statement.mutable_late(), position);
  if (!proofs) return;
  if (heard == Timing::behind_window) set_bit(*statement.mutable_behind_window(), position);
  if (stance == Stance::vouches_provisionally) set_bit(*statement.mutable_provisional(), position);
  if (stance == Stance::abstains) set_bit(*statement.mutable_abstains(), position);
  if (stance == Stance::objects) set_bit(*statement.mutable_objects(), position);
}

}  // namespace bbox::ledger

// When to send a transaction again that has had no answer.
//
// Links are reliable, so the other side is most often just behind, and each copy puts it further
// behind. At a fixed interval the copies would soon be all that it works on. So the wait grows with
// the transaction's age: it goes again after 1, 3, 9 and 25 s, and then every 16 s.
#pragma once

#include <algorithm>

#include "core/time.h"

namespace bbox {

inline constexpr Duration kFirstRepeat = 1s;
inline constexpr Duration kLongestBetweenRepeats = 16s;

constexpr bool repeat_is_due(Instant began, Instant last_sent, Instant now) {
  return now - last_sent >=
         std::clamp<Duration>(2 * (last_sent - began), kFirstRepeat, kLongestBetweenRepeats);
}

}  // namespace bbox

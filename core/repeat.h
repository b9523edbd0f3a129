// When to send a transaction again that has had no answer.
//
// Links are reliable, so the other side is most often just behind, and each copy puts it further
// behind. If a whole backlog went again every second, the copies would soon be all that it works
// on. So only the head of a queue does, which at ordinary rates is all of it. For the rest the wait
// grows with age: it goes again after 1, 3, 9 and 25 s, and then every 16 s.
#pragma once

#include <algorithm>
#include <cstddef>

#include "core/time.h"

namespace bbox {

inline constexpr Duration kRepeatAfter = 1s;

// `queued` is the size of this transaction and of all that are ahead of it.
constexpr Duration wait_before_repeat(size_t queued, Duration age_when_sent) {
  constexpr size_t kHeadOfQueue = 64 << 10;
  constexpr Duration kLongestWait = 16s;
  return queued <= kHeadOfQueue ? kRepeatAfter
                                : std::clamp(2 * age_when_sent, kRepeatAfter, kLongestWait);
}

}  // namespace bbox

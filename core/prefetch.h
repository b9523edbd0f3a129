// A batch of readings touches memory at random, and each miss of the cache costs more than hashing
// a frame. Asked for a stretch at a time and ahead of use, the misses overlap.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/bytes.h"

namespace bbox {

constexpr size_t kCacheLine = 64;

inline void prefetch_line(const void* address) {
  __builtin_prefetch(address);
  // GCC takes a function that only prefetches for one without effect, and drops the calls to it.
  asm volatile("");
}

inline void prefetch_bytes(ByteView bytes) {
  if (bytes.empty()) return;
  for (size_t at = 0; at < bytes.size(); at += kCacheLine) prefetch_line(&bytes[at]);
  prefetch_line(&bytes.back());
}

template <class T>
void prefetch(const T& object) {
  const char* start = reinterpret_cast<const char*>(&object);
  for (size_t at = 0; at < sizeof object; at += kCacheLine) prefetch_line(start + at);
  if (alignof(T) < kCacheLine) prefetch_line(start + sizeof object - 1);
}

constexpr size_t kStretch = 64;

// The items to prefetch on coming to this one: a stretch of them at the start of each, or none.
template <class T>
std::span<const T> stretch_at(const std::vector<T>& items, const T& item) {
  const auto at = static_cast<size_t>(&item - items.data());
  return {&item, at % kStretch == 0 ? std::min(kStretch, items.size() - at) : 0};
}

}  // namespace bbox

// SHA-256 of many short messages at once, each followed by a chain key.
#pragma once

#include <span>

#include "core/types.h"

namespace bbox {

struct KeyedMessage {
  // Room for all that the tag of a version 1 frame covers.
  static constexpr size_t kMaxSize = 320;

  ByteView message;
  const uint8_t* key = nullptr;
};

struct LaneKernel {
  // Writes SHA-256(message ‖ key) to the digest at the same position.
  void (*hash)(std::span<const KeyedMessage> messages, std::span<Digest> digests);
  // Hashes each key once, in place.
  void (*step)(std::span<ChainKey> keys);

  static const LaneKernel& fastest();
  // One message after the other.
  static const LaneKernel& portable();
  // Two at a time, and sixteen. Each is null where the processor lacks the instructions.
  static const LaneKernel* x86();
  static const LaneKernel* avx512();
};

// Takes each key one step down its chain.
void descend_each(std::span<ChainKey> keys, const LaneKernel& kernel = LaneKernel::fastest());

}  // namespace bbox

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

// Each writes SHA-256(message ‖ key) to the digest at the same position.
struct LaneKernel {
  void (*hash)(std::span<const KeyedMessage> messages, std::span<Digest> digests);

  static const LaneKernel& fastest();
  // One message after the other, by sha256().
  static const LaneKernel& portable();
  // Sixteen at a time. Null where the processor lacks the instructions.
  static const LaneKernel* avx512();
};

}  // namespace bbox

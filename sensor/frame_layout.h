// The bytes of a frame; see docs/formats.md.
#pragma once

#include <stddef.h>
#include <stdint.h>

namespace bbox {
namespace sensor {

// The first byte holds the version in its high nibble and the flags in its low one.
constexpr uint8_t kFrameVersion = 1;
constexpr uint8_t kEncrypted = 0x01;
constexpr uint8_t kSealed = 0x02;
constexpr uint8_t kKnownFlags = kEncrypted | kSealed;  // to a version 1 frame

// A sensor with these flags sends frames of version 2, which are always sealed. Of its flags, only
// kEncrypted goes into the frame.
constexpr uint8_t kKeyed = 0x04 | kSealed;
constexpr uint8_t kKeyedFrameVersion = 2;

constexpr bool is_keyed(uint8_t flags) { return (flags & kKeyed) == kKeyed; }
constexpr bool are_known_flags(uint32_t flags) {
  return flags <= kKnownFlags || (flags | kEncrypted) == (kKeyed | kEncrypted);
}

constexpr size_t kIdSize = 8;
constexpr size_t kKeySize = 32;
constexpr size_t kTagSize = 32;
constexpr size_t kSealSize = 16;
constexpr size_t kMaxPayloadSize = 255;
constexpr size_t kKeyedTagSize = 16;
constexpr size_t kMaxKeyedPayloadSize = 1024;

constexpr size_t kIdOffset = 1;
constexpr size_t kIndexOffset = kIdOffset + kIdSize;
constexpr size_t kLengthOffset = kIndexOffset + 4;
constexpr size_t kHeaderSize = kLengthOffset + 1;
constexpr size_t kKeyedHeaderSize = kLengthOffset + 2;

constexpr size_t header_size(uint8_t flags) {
  return is_keyed(flags) ? kKeyedHeaderSize : kHeaderSize;
}

constexpr size_t max_payload_size(uint8_t flags) {
  return is_keyed(flags) ? kMaxKeyedPayloadSize : kMaxPayloadSize;
}

constexpr size_t frame_size(uint8_t flags, size_t payload_size) {
  return header_size(flags) + payload_size + ((flags & kSealed) != 0 ? kSealSize : 0) + kKeySize +
         (is_keyed(flags) ? kKeyedTagSize : kTagSize);
}

constexpr size_t kMaxFrameSize = frame_size(kSealed, kMaxPayloadSize);
constexpr size_t kMaxKeyedFrameSize = frame_size(kKeyed, kMaxKeyedPayloadSize);

// A seal needs the key after the frame's own, so a sealed chain signs one frame fewer.
constexpr uint32_t last_index(uint8_t flags, uint32_t chain_length) {
  return (flags & kSealed) != 0 ? chain_length - 1 : chain_length;
}

// Writes the first header_size(flags) bytes of a frame.
inline void write_header(uint8_t flags, const uint8_t* id, uint32_t index, size_t payload_size,
                         uint8_t* frame) {
  frame[0] = static_cast<uint8_t>(is_keyed(flags) ? kKeyedFrameVersion << 4 | (flags & kEncrypted)
                                                  : kFrameVersion << 4 | flags);
  for (size_t i = 0; i < kIdSize; ++i) frame[kIdOffset + i] = id[i];
  for (size_t i = 0; i < 4; ++i) {
    frame[kIndexOffset + i] = static_cast<uint8_t>(index >> (24 - 8 * i));
  }
  uint8_t* length = frame + kLengthOffset;
  if (is_keyed(flags)) *length++ = static_cast<uint8_t>(payload_size >> 8);
  *length = static_cast<uint8_t>(payload_size);
}

}  // namespace sensor
}  // namespace bbox

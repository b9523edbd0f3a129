// The receiving side of the chain signature; sensor/signer.h is the sending side.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "core/crypto/sha256_lanes.h"
#include "core/result.h"
#include "core/types.h"
#include "sensor/frame_layout.h"

namespace bbox {

// A key and its place in the chain. It vouches for every key at a lower index.
struct Anchor {
  uint32_t index = 0;
  ChainKey key;

  // Requires lower <= index, and costs the difference in hashes.
  Anchor at(uint32_t lower) const;

  friend bool operator==(const Anchor&, const Anchor&) = default;
};

inline uint32_t distance(const Anchor& a, const Anchor& b) {
  return a.index > b.index ? a.index - b.index : b.index - a.index;
}

// Costs distance(a, b) hashes.
inline bool on_one_chain(const Anchor& a, const Anchor& b) {
  if (a.index == b.index) return a.key == b.key;
  return a.index > b.index ? a.at(b.index) == b : b.at(a.index) == a;
}

inline SensorId sensor_id_of(const ChainKey& public_key) {
  return SensorId::read(public_key.view());
}

// What a sensor said at one index. The views point into a frame, a transaction or a record.
struct Content {
  ByteView payload;
  ByteView seal;  // empty unless the sensor seals

  friend bool operator==(const Content&, const Content&) = default;
};

// The secret that a keyed sensor shares with its group's peers.
using TagKey = FixedBytes<32, struct TagKeyTag>;

enum class FrameError : uint8_t { malformed, newer_version, too_long };

// A view of one well-formed frame. Nothing in it is verified.
class Frame {
 public:
  // Reads the frame at the front of `bytes`; more may follow it.
  static Result<Frame, FrameError> parse(ByteView bytes);

  // Requires bytes that parse() has accepted before.
  explicit Frame(ByteView whole) : bytes_(whole) {}

  ByteView bytes() const { return bytes_; }
  bool keyed() const { return octets(bytes_)[0] >> 4 == sensor::kKeyedFrameVersion; }
  // Those of its sensor's enrolment.
  uint8_t flags() const { return (octets(bytes_)[0] & 0x0f) | (keyed() ? sensor::kKeyed : 0); }
  SensorId sensor() const { return SensorId::read(part(sensor::kIdOffset, SensorId::kSize)); }
  uint32_t index() const { return read_big_endian<uint32_t>(part(sensor::kIndexOffset, 4)); }
  Anchor anchor() const { return {index(), ChainKey::read(key())}; }
  ByteView key() const {
    return part(body().size() + (keyed() ? 0 : sensor::kTagSize), sensor::kKeySize);
  }
  Content content() const {
    const size_t start = sensor::header_size(flags());
    const size_t end = start + payload_size();
    return {part(start, end - start), part(end, body().size() - end)};
  }
  ByteView tag() const {
    return keyed() ? part(bytes_.size() - sensor::kKeyedTagSize, sensor::kKeyedTagSize)
                   : part(body().size(), sensor::kTagSize);
  }
  // Tells verified frames apart.
  uint64_t short_tag() const { return read_big_endian<uint64_t>(tag()); }

  // For a frame that is not keyed. `previous` is k[index - 1].
  bool tag_matches(const ChainKey& previous) const;
  // The header, the payload and the seal. A tag covers these, and then a chain key.
  ByteView body() const {
    return part(
        0, bytes_.size() - sensor::kKeySize - (keyed() ? sensor::kKeyedTagSize : sensor::kTagSize));
  }

 private:
  // Unchecked, since parse() has done that.
  ByteView part(size_t offset, size_t size) const { return {bytes_.data() + offset, size}; }
  size_t payload_size() const {
    const ByteView length = part(sensor::kLengthOffset, 2);
    return keyed() ? read_big_endian<uint16_t>(length) : octets(length)[0];
  }

  ByteView bytes_;
};

// What a frame shows with no knowledge of its chain. That is most of the hashing in its check.
struct SelfCheck {
  // k[index - 1], if the frame's key is k[index]. Not worked out for a keyed frame that fails.
  ChainKey previous;
  bool tag_matches = false;

  // A keyed frame fails without its tag key.
  static SelfCheck of(const Frame& frame, const TagKey* tag_key = nullptr);
  friend bool operator==(const SelfCheck&, const SelfCheck&) = default;
};

// Gives a keyed frame's tag key, or null.
using TagKeyOf = std::function<const TagKey*(const Frame&)>;

// The same for each of the frames, several times as fast.
void self_check(std::span<const Frame> frames, std::span<SelfCheck> checks,
                const TagKeyOf& tag_key_of = nullptr,
                const LaneKernel& kernel = LaneKernel::fastest());

// A frame's first bytes, up to its seal.
Bytes header_and_payload(const SensorId& sensor, uint8_t flags, uint32_t index, ByteView payload);

// The frame that discloses this key and has this content. Unless it is keyed, anyone who knows the
// key can make it.
Bytes make_frame(const SensorId& sensor, uint8_t flags, const Anchor& anchor, Content content,
                 const TagKey& tag_key = {});

// `next` is k[index + 1]. A seal is the beginning of this digest.
Digest seal_digest(const SensorId& sensor, uint8_t flags, uint32_t index, ByteView payload,
                   const ChainKey& next);
bool seal_matches(const SensorId& sensor, uint8_t flags, uint32_t index, Content content,
                  const ChainKey& next);

}  // namespace bbox

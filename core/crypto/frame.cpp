#include "core/crypto/frame.h"

#include "core/crypto/sha256.h"

namespace bbox {

Anchor Anchor::at(uint32_t lower) const {
  BBOX_CHECK(lower <= index);
  return lower == index ? *this : Anchor{lower, descend(key, index - lower)};
}

bool on_one_chain(const Anchor& a, const Anchor& b) {
  return a.index >= b.index ? a.at(b.index) == b : b.at(a.index) == a;
}

Result<Frame, FrameError> Frame::parse(ByteView bytes) {
  if (bytes.size() < sensor::kHeaderSize) return FrameError::malformed;
  const int version = octets(bytes)[0] >> 4;
  const uint8_t flags = Frame(bytes).flags();
  if (version > sensor::kFrameVersion) return FrameError::newer_version;
  if (version == 0 || (flags & ~sensor::kKnownFlags) != 0) return FrameError::malformed;
  const size_t size = sensor::frame_size(flags, octets(bytes)[sensor::kLengthOffset]);
  if (bytes.size() < size) return FrameError::malformed;
  return Frame(bytes.substr(0, size));
}

Content Frame::content() const {
  const ByteView body = tagged().substr(sensor::kHeaderSize);
  const size_t payload_size = octets(bytes_)[sensor::kLengthOffset];
  return {body.substr(0, payload_size), body.substr(payload_size)};
}

bool Frame::tag_matches(const ChainKey& previous) const {
  return sha256({tagged(), previous.view()}).view() == tag();
}

SelfCheck SelfCheck::of(const Frame& frame) {
  const ChainKey previous = descend(frame.anchor().key, 1);
  return {previous, frame.tag_matches(previous)};
}

void self_check(std::span<const Frame> frames, std::span<SelfCheck> checks,
                const LaneKernel& kernel) {
  std::array<KeyedMessage, 16> messages;
  std::array<Digest, messages.size()> digests;
  for (size_t first = 0; first < frames.size(); first += messages.size()) {
    const size_t count = std::min(messages.size(), frames.size() - first);
    for (size_t i = 0; i < count; ++i)
      messages[i] = {{}, octets(frames[first + i].tag()) + sensor::kTagSize};
    kernel.hash(std::span(messages).first(count), digests);
    for (size_t i = 0; i < count; ++i) {
      checks[first + i].previous.bytes = digests[i].bytes;
      messages[i] = {frames[first + i].tagged(), checks[first + i].previous.data()};
    }
    kernel.hash(std::span(messages).first(count), digests);
    for (size_t i = 0; i < count; ++i)
      checks[first + i].tag_matches = digests[i] == Digest::read(frames[first + i].tag());
  }
}

Bytes make_frame(const SensorId& sensor, uint8_t flags, const Anchor& anchor, Content content) {
  Bytes frame(sensor::kHeaderSize, '\0');
  sensor::write_header(flags, sensor.data(), anchor.index,
                       static_cast<uint8_t>(content.payload.size()), writable_octets(frame));
  frame.append(content.payload).append(content.seal);
  const Digest tag = sha256({frame, descend(anchor.key, 1).view()});
  return frame.append(tag.view()).append(anchor.key.view());
}

bool seal_matches(const SensorId& sensor, uint8_t flags, uint32_t index, Content content,
                  const ChainKey& next) {
  std::array<uint8_t, sensor::kHeaderSize> header{};
  sensor::write_header(flags, sensor.data(), index, static_cast<uint8_t>(content.payload.size()),
                       header.data());
  const Digest digest =
      sha256({view_of(header.data(), header.size()), content.payload, next.view()});
  return digest.view().substr(0, sensor::kSealSize) == content.seal;
}

}  // namespace bbox

#include "core/crypto/frame.h"

#include <openssl/crypto.h>

#include "core/crypto/sha256.h"

namespace bbox {
namespace {

constexpr size_t kLanesAtOnce = 16;
constexpr size_t kPadSize = 64;
constexpr uint8_t kInnerPad = 0x36;
constexpr uint8_t kOuterPad = 0x5c;

// HMAC's padded key (RFC 2104). OpenSSL's HMAC takes longer to set up than a frame takes to hash.
ByteView write_pad(const TagKey& key, uint8_t pad, uint8_t* block) {
  for (size_t i = 0; i < TagKey::kSize; ++i) block[i] = key.bytes[i] ^ pad;
  std::memset(block + TagKey::kSize, pad, kPadSize - TagKey::kSize);
  return view_of(block, kPadSize);
}

Digest keyed_tag(const TagKey& tag_key, ByteView body, ByteView key) {
  std::array<uint8_t, kPadSize> block{};
  const Digest inner = sha256({write_pad(tag_key, kInnerPad, block.data()), body, key});
  return sha256({write_pad(tag_key, kOuterPad, block.data()), inner.view()});
}

// In constant time, since this tag is a secret until the sensor sends it.
bool has_keyed_tag(const Frame& frame, const Digest& tag) {
  return CRYPTO_memcmp(frame.tag().data(), tag.data(), sensor::kKeyedTagSize) == 0;
}

// Frames of one kind that are hashed side by side.
class Lanes {
 public:
  explicit Lanes(const LaneKernel& kernel) : kernel_(kernel) {}

  bool full() const { return size_ == kLanesAtOnce; }
  void add(const Frame& frame, const TagKey* tag_key, SelfCheck& check) {
    lanes_[size_++] = {frame.bytes(), tag_key, &check};
  }

  void check_unkeyed() {
    derive_previous_keys();
    hash([](const Lane& lane, size_t /*at*/) {
      return KeyedMessage{lane.frame().body(), lane.check->previous.data()};
    });
    for (size_t i = 0; i < size_; ++i)
      lanes_[i].check->tag_matches = digests_[i] == Digest::read(lanes_[i].frame().tag());
    size_ = 0;
  }

  void check_keyed() {
    thread_local std::array<std::array<uint8_t, KeyedMessage::kMaxSize>, kLanesAtOnce> padded;
    hash([&](const Lane& lane, size_t at) {
      const ByteView body = lane.frame().body();
      write_pad(*lane.tag_key, kInnerPad, padded[at].data());
      std::memcpy(padded[at].data() + kPadSize, body.data(), body.size());
      return KeyedMessage{view_of(padded[at].data(), kPadSize + body.size()),
                          octets(lane.frame().key())};
    });
    const auto inner = digests_;
    hash([&](const Lane& lane, size_t at) {
      return KeyedMessage{write_pad(*lane.tag_key, kOuterPad, padded[at].data()), inner[at].data()};
    });
    size_t authentic = 0;
    for (size_t i = 0; i < size_; ++i) {
      *lanes_[i].check = {{}, has_keyed_tag(lanes_[i].frame(), digests_[i])};
      if (lanes_[i].check->tag_matches) lanes_[authentic++] = lanes_[i];
    }
    size_ = authentic;
    derive_previous_keys();
    size_ = 0;
  }

 private:
  struct Lane {
    ByteView bytes;
    const TagKey* tag_key = nullptr;
    SelfCheck* check = nullptr;

    Frame frame() const { return Frame(bytes); }
  };

  void hash(auto message_of) {
    for (size_t i = 0; i < size_; ++i) messages_[i] = message_of(lanes_[i], i);
    kernel_.hash(std::span(messages_).first(size_), digests_);
  }

  void derive_previous_keys() {
    for (size_t i = 0; i < size_; ++i) keys_[i] = ChainKey::read(lanes_[i].frame().key());
    descend_each(std::span(keys_).first(size_), kernel_);
    for (size_t i = 0; i < size_; ++i) lanes_[i].check->previous = keys_[i];
  }

  const LaneKernel& kernel_;
  std::array<Lane, kLanesAtOnce> lanes_;
  std::array<KeyedMessage, kLanesAtOnce> messages_;
  std::array<ChainKey, kLanesAtOnce> keys_;
  std::array<Digest, kLanesAtOnce> digests_;
  size_t size_ = 0;
};

}  // namespace

Anchor Anchor::at(uint32_t lower) const {
  BBOX_CHECK(lower <= index);
  return lower == index ? *this : Anchor{lower, descend(key, index - lower)};
}

Result<Frame, FrameError> Frame::parse(ByteView bytes) {
  if (bytes.size() < sensor::kKeyedHeaderSize) return FrameError::malformed;
  const int version = octets(bytes)[0] >> 4;
  if (version > sensor::kKeyedFrameVersion) return FrameError::newer_version;
  const Frame front(bytes);
  const int known = front.keyed() ? sensor::kEncrypted : sensor::kKnownFlags;
  if (version == 0 || (octets(bytes)[0] & 0x0f & ~known) != 0) return FrameError::malformed;
  if (front.payload_size() > sensor::kMaxKeyedPayloadSize) return FrameError::too_long;
  const size_t size = sensor::frame_size(front.flags(), front.payload_size());
  if (bytes.size() < size) return FrameError::malformed;
  return Frame(bytes.substr(0, size));
}

bool Frame::tag_matches(const ChainKey& previous) const {
  return sha256({body(), previous.view()}).view() == tag();
}

SelfCheck SelfCheck::of(const Frame& frame, const TagKey* tag_key) {
  if (frame.keyed() &&
      (tag_key == nullptr || !has_keyed_tag(frame, keyed_tag(*tag_key, frame.body(), frame.key()))))
    return {};
  const ChainKey previous = descend(frame.anchor().key, 1);
  return {previous, frame.keyed() || frame.tag_matches(previous)};
}

void self_check(std::span<const Frame> frames, std::span<SelfCheck> checks,
                const TagKeyOf& tag_key_of, const LaneKernel& kernel) {
  Lanes unkeyed(kernel);
  Lanes keyed(kernel);
  for (size_t i = 0; i < frames.size(); ++i) {
    const Frame& frame = frames[i];
    const TagKey* tag_key = frame.keyed() && tag_key_of ? tag_key_of(frame) : nullptr;
    if (!frame.keyed()) {
      unkeyed.add(frame, nullptr, checks[i]);
    } else if (tag_key != nullptr && kPadSize + frame.body().size() <= KeyedMessage::kMaxSize) {
      keyed.add(frame, tag_key, checks[i]);
    } else {
      checks[i] = SelfCheck::of(frame, tag_key);
    }
    if (unkeyed.full()) unkeyed.check_unkeyed();
    if (keyed.full()) keyed.check_keyed();
  }
  unkeyed.check_unkeyed();
  keyed.check_keyed();
}

Bytes header_and_payload(const SensorId& sensor, uint8_t flags, uint32_t index, ByteView payload) {
  Bytes bytes(sensor::header_size(flags), '\0');
  sensor::write_header(flags, sensor.data(), index, payload.size(), writable_octets(bytes));
  return bytes.append(payload);
}

Bytes make_frame(const SensorId& sensor, uint8_t flags, const Anchor& anchor, Content content,
                 const TagKey& tag_key) {
  const Bytes body =
      header_and_payload(sensor, flags, anchor.index, content.payload).append(content.seal);
  const Bytes key = anchor.key.copy();
  if (sensor::is_keyed(flags))
    return body + key + keyed_tag(tag_key, body, key).copy().substr(0, sensor::kKeyedTagSize);
  return body + sha256({body, descend(anchor.key, 1).view()}).copy() + key;
}

Digest seal_digest(const SensorId& sensor, uint8_t flags, uint32_t index, ByteView payload,
                   const ChainKey& next) {
  std::array<uint8_t, sensor::kKeyedHeaderSize> header{};
  sensor::write_header(flags, sensor.data(), index, payload.size(), header.data());
  return sha256({view_of(header.data(), sensor::header_size(flags)), payload, next.view()});
}

bool seal_matches(const SensorId& sensor, uint8_t flags, uint32_t index, Content content,
                  const ChainKey& next) {
  const Digest digest = seal_digest(sensor, flags, index, content.payload, next);
  return digest.view().substr(0, sensor::kSealSize) == content.seal;
}

}  // namespace bbox

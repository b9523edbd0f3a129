#include "signer.h"

#include <string.h>

#include "chacha20.h"

namespace bbox {
namespace sensor {

void Signer::start(const uint8_t* seed, uint32_t length, uint8_t flags, uint8_t* public_key) {
  chain_.start(seed, length, public_key);
  resume(public_key, length, flags, 0);
}

void Signer::resume(const uint8_t* id, uint32_t length, uint8_t flags, uint32_t index) {
  chain_.resume(length - index);
  memcpy(id_, id, kIdSize);
  if (index < length) hash_(nullptr, 0, chain_.front(), disclosed_);
  index_ = index;
  flags_ = flags;
}

uint32_t Signer::signatures_left() const {
  return chain_.remaining() == 0 ? 0 : last_index(flags_, chain_.remaining());
}

size_t Signer::sign(const uint8_t* payload, size_t size, uint8_t* frame, size_t capacity,
                    const uint8_t* payload_key) {
  if (signatures_left() == 0 || size > kMaxPayloadSize) return 0;
  const size_t total = frame_size(flags_, size);
  const bool encrypted = (flags_ & kEncrypted) != 0;
  if (total > capacity || (encrypted && payload_key == nullptr)) return 0;

  if (size > 0) memmove(frame + kHeaderSize, payload, size);
  write_header(flags_, id_, ++index_, static_cast<uint8_t>(size), frame);
  // The id and the index, side by side in the header, are the nonce.
  if (encrypted) chacha20(payload_key, frame + kIdOffset, frame + kHeaderSize, size);
  uint8_t* key = frame + total - kKeySize;
  memcpy(key, chain_.front(), kKeySize);
  chain_.pop();

  size_t written = kHeaderSize + size;
  if ((flags_ & kSealed) != 0) {
    // The tag overwrites the half of this digest that is not the seal.
    hash_(frame, written, chain_.front(), frame + written);
    written += kSealSize;
  }
  hash_(frame, written, disclosed_, frame + written);
  memcpy(disclosed_, key, kKeySize);
  return total;
}

}  // namespace sensor
}  // namespace bbox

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
  index_ = index;
  flags_ = flags;
  if (index == length) return;
  is_keyed(flags) ? use_derived_tag_key()
                  : chain_.hash()(nullptr, 0, chain_.front(), secret_.disclosed);
}

// Not inlined, so that the key is off the stack while the chain is being hashed.
__attribute__((noinline)) void Signer::use_derived_tag_key() {
  uint8_t tag_key[kKeySize];
  derive_tag_key(chain_.seed(), secret_.hmac, tag_key);
  use_tag_key(tag_key);
}

uint32_t Signer::signatures_left() const {
  return chain_.remaining() == 0 ? 0 : last_index(flags_, chain_.remaining());
}

size_t Signer::sign(const uint8_t* payload, size_t size, uint8_t* frame, size_t capacity,
                    const uint8_t* payload_key) {
  if (signatures_left() == 0 || size > max_payload_size(flags_)) return 0;
  const size_t total = frame_size(flags_, size);
  const bool encrypted = (flags_ & kEncrypted) != 0;
  if (total > capacity || (encrypted && payload_key == nullptr)) return 0;

  uint8_t* const body = frame + header_size(flags_);
  if (size > 0) memmove(body, payload, size);
  write_header(flags_, id_, ++index_, size, frame);
  // The id and the index, side by side in the header, are the nonce.
  if (encrypted) chacha20(payload_key, frame + kIdOffset, body, size);
  uint8_t* key = frame + total - kKeySize;
  memcpy(key, chain_.front(), kKeySize);
  chain_.pop();

  size_t written = header_size(flags_) + size;
  if ((flags_ & kSealed) != 0) {
    // What follows overwrites the half of this digest that is not the seal.
    chain_.hash()(frame, written, chain_.front(), frame + written);
    written += kSealSize;
  }
  if (is_keyed(flags_)) {
    memmove(frame + written, key, kKeySize);
    finish_keyed(frame, written + kKeySize);
  } else {
    chain_.hash()(frame, written, secret_.disclosed, frame + written);
    memcpy(secret_.disclosed, key, kKeySize);
  }
  return total;
}

// Not inlined, for the same reason.
__attribute__((noinline)) void Signer::finish_keyed(uint8_t* frame, size_t written) const {
  uint8_t digest[kKeySize];
  secret_.hmac.sign(frame, written, digest);
  memcpy(frame + written, digest, kKeyedTagSize);
}

}  // namespace sensor
}  // namespace bbox

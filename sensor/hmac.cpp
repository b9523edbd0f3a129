#include "hmac.h"

#include <string.h>

#include "flash.h"
#include "frame_layout.h"
#include "sha256.h"

namespace bbox {
namespace sensor {
namespace {

constexpr uint8_t kPaddedKeySize = 64;
const char kTagKeyLabel[] BBOX_IN_FLASH = "bbox/2/tag key";

}  // namespace

void Hmac::absorb(const uint8_t* key, uint8_t pad, uint32_t* state) {
  Sha256 hash;
  for (uint8_t i = 0; i < kPaddedKeySize; ++i) {
    const uint8_t byte = i < kKeySize ? key[i] ^ pad : pad;
    hash.add(&byte, 1);
  }
  memcpy(state, hash.state_, sizeof hash.state_);
}

void Hmac::finish(const uint32_t* state, const uint8_t* message, size_t size, uint8_t* digest) {
  Sha256 hash;
  memcpy(hash.state_, state, sizeof hash.state_);
  hash.size_ = kPaddedKeySize;
  hash.add(message, size);
  hash.finish(digest);
}

void Hmac::set_key(const uint8_t* key) {
  absorb(key, 0x36, inner_);
  absorb(key, 0x5c, outer_);
}

void Hmac::sign(const uint8_t* message, size_t size, uint8_t* digest) const {
  finish(inner_, message, size, digest);
  finish(outer_, digest, kKeySize, digest);
}

void derive_tag_key(const uint8_t* seed, Hmac& scratch, uint8_t* tag_key) {
  constexpr size_t kLabelSize = sizeof kTagKeyLabel - 1;
  scratch.set_key(seed);
  copy_from_flash(tag_key, kTagKeyLabel, kLabelSize);
  scratch.sign(tag_key, kLabelSize, tag_key);
}

void derive_tag_key(const uint8_t* seed, uint8_t* tag_key) {
  Hmac scratch;
  derive_tag_key(seed, scratch, tag_key);
}

}  // namespace sensor
}  // namespace bbox

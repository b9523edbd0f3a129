// HMAC-SHA-256 (RFC 2104) under a key of 32 bytes.
#pragma once

#include <stddef.h>
#include <stdint.h>

namespace bbox {
namespace sensor {

// Holds the key's two padded blocks already hashed, which spares each message two of its hashes.
class Hmac {
 public:
  void set_key(const uint8_t* key);
  // Writes 32 bytes.
  void sign(const uint8_t* message, size_t size, uint8_t* digest) const;

 private:
  static void absorb(const uint8_t* key, uint8_t pad, uint32_t* state);
  static void finish(const uint32_t* state, const uint8_t* message, size_t size, uint8_t* digest);

  uint32_t inner_[8];
  uint32_t outer_[8];
};

// Writes the 32 bytes of the tag key that goes with a chain. A keyed sensor never discloses its
// seed, so it can keep its tag key in no more storage than the chain takes.
void derive_tag_key(const uint8_t* seed, uint8_t* tag_key);
// The same, with less stack.
void derive_tag_key(const uint8_t* seed, Hmac& scratch, uint8_t* tag_key);

}  // namespace sensor
}  // namespace bbox

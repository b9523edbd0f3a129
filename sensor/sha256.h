// SHA-256 (FIPS 180-4). Its compression is in assembly on AVR, and in C++ anywhere else.
#pragma once

#include <stddef.h>
#include <stdint.h>

namespace bbox {
namespace sensor {

// For messages under 512 MiB.
class Sha256 {
 public:
  Sha256();

  void add(const uint8_t* bytes, size_t size);
  // Writes 32 bytes. Nothing may be added afterwards.
  void finish(uint8_t* digest);

 private:
  friend class Hmac;

  uint32_t size_ = 0;
  uint32_t state_[8];
  uint32_t block_[16];
};

// Writes SHA-256(message ‖ key) to `digest`. Key and digest are 32 bytes and may be the same
// buffer. A chain step is this with an empty message; tags and seals pass the frame so far.
using KeyedHash = void (*)(const uint8_t* message, size_t size, const uint8_t* key,
                           uint8_t* digest);

// A KeyedHash for any processor.
void portable_hash(const uint8_t* message, size_t size, const uint8_t* key, uint8_t* digest);

// In flash.
extern const uint32_t kSha256Initial[8];
extern const uint32_t kSha256Rounds[64];

}  // namespace sensor
}  // namespace bbox

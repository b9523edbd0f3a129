// SHA-256 (FIPS 180-4) in the one shape that a sensor needs.
#pragma once

#include <stddef.h>
#include <stdint.h>

namespace bbox {
namespace sensor {

// Writes SHA-256(message ‖ key) to `digest`. Key and digest are 32 bytes and may be the same
// buffer. A chain step is this with an empty message; tags and seals pass the frame so far.
using KeyedHash = void (*)(const uint8_t* message, size_t size, const uint8_t* key,
                           uint8_t* digest);

// A KeyedHash for any processor.
void portable_hash(const uint8_t* message, size_t size, const uint8_t* key, uint8_t* digest);

extern const uint32_t kSha256Initial[8];
extern const uint32_t kSha256Rounds[64];

}  // namespace sensor
}  // namespace bbox

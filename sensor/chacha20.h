// ChaCha20 (RFC 8439).
#pragma once

#include <stddef.h>
#include <stdint.h>

namespace bbox {
namespace sensor {

// Encrypts or decrypts in place, with a key of 32 bytes, a nonce of 12, and the counter from 0.
void chacha20(const uint8_t* key, const uint8_t* nonce, uint8_t* bytes, size_t size);

}  // namespace sensor
}  // namespace bbox

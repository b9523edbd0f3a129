#include "sha256.h"

#include <string.h>

#include "flash.h"
#include "frame_layout.h"

#ifdef __AVR__
extern "C" void bbox_sha256_compress_avr(uint32_t* state, uint32_t* block, const uint32_t* k);
#endif

namespace bbox {
namespace sensor {

const uint32_t kSha256Initial[8] BBOX_IN_FLASH = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                                                  0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};

const uint32_t kSha256Rounds[64] BBOX_IN_FLASH = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};

namespace {

#ifdef __AVR__

void compress(uint32_t* state, uint32_t* w) { bbox_sha256_compress_avr(state, w, kSha256Rounds); }

#else

uint32_t rotate(uint32_t x, uint8_t bits) { return x >> bits | x << (32 - bits); }

// Consumes `w`: the message schedule is expanded in place, which saves 192 bytes of stack.
void compress(uint32_t* state, uint32_t* w) {
  uint32_t v[8];
  for (uint8_t i = 0; i < 8; ++i) v[i] = state[i];
  for (uint8_t round = 0; round < 64; ++round) {
    uint32_t& word = w[round & 15];
    if (round >= 16) {
      const uint32_t x = w[(round + 1) & 15];
      const uint32_t y = w[(round + 14) & 15];
      word += (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) + w[(round + 9) & 15] +
              (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
    }
    const uint32_t t1 = v[7] + (rotate(v[4], 6) ^ rotate(v[4], 11) ^ rotate(v[4], 25)) +
                        ((v[4] & v[5]) ^ (~v[4] & v[6])) + kSha256Rounds[round] + word;
    const uint32_t t2 = (rotate(v[0], 2) ^ rotate(v[0], 13) ^ rotate(v[0], 22)) +
                        ((v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2]));
    for (uint8_t i = 7; i > 0; --i) v[i] = v[i - 1];
    v[4] += t1;
    v[0] = t1 + t2;
  }
  for (uint8_t i = 0; i < 8; ++i) state[i] += v[i];
}

#endif

// Where byte `i` of a string of big-endian words lies in an array of this processor's words.
constexpr uint8_t native(uint8_t i) { return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? i : i ^ 3; }

// From big-endian to this processor's order, or back.
__attribute__((always_inline)) inline void copy_word(uint8_t* to, const uint8_t* from) {
  to[native(0)] = from[0];
  to[native(1)] = from[1];
  to[native(2)] = from[2];
  to[native(3)] = from[3];
}

constexpr uint8_t kBlockSize = 64;

}  // namespace

Sha256::Sha256() { copy_from_flash(state_, kSha256Initial, sizeof state_); }

void Sha256::add(const uint8_t* bytes, size_t size) {
  auto* block = reinterpret_cast<uint8_t*>(block_);
  uint8_t filled = size_ % kBlockSize;
  size_ += static_cast<uint32_t>(size);
  while (size > 0) {
    uint8_t taken = 1;
    if (filled % 4 == 0 && size >= 4) {
      copy_word(block + filled, bytes);
      taken = 4;
    } else {
      block[native(filled)] = *bytes;
    }
    bytes += taken;
    size -= taken;
    filled = static_cast<uint8_t>(filled + taken);
    if (filled < kBlockSize) continue;
    compress(state_, block_);
    filled = 0;
  }
}

void Sha256::finish(uint8_t* digest) {
  auto* block = reinterpret_cast<uint8_t*>(block_);
  uint8_t filled = size_ % kBlockSize;
  block[native(filled++)] = 0x80;
  while (filled % 4 != 0) block[native(filled++)] = 0;
  memset(block + filled, 0, kBlockSize - filled);
  if (filled > kBlockSize - 8) {
    compress(state_, block_);
    memset(block, 0, kBlockSize);
  }
  block_[15] = size_ * 8;
  compress(state_, block_);
  const auto* state = reinterpret_cast<const uint8_t*>(state_);
  for (uint8_t i = 0; i < uint8_t{sizeof state_}; i += 4) copy_word(digest + i, state + i);
}

void portable_hash(const uint8_t* message, size_t size, const uint8_t* key, uint8_t* digest) {
  Sha256 hash;
  hash.add(message, size);
  hash.add(key, kKeySize);
  hash.finish(digest);
}

}  // namespace sensor
}  // namespace bbox

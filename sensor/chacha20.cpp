#include "chacha20.h"

#include "flash.h"

namespace bbox {
namespace sensor {
namespace {

const uint8_t kChaChaConstant[] BBOX_IN_FLASH = "expand 32-byte k";

uint32_t little_endian(const uint8_t* bytes) {
  uint32_t word = 0;
  for (uint8_t i = 4; i-- > 0;) word = word << 8 | bytes[i];
  return word;
}

// Worked out twice for each block, which spares a copy of the state.
uint32_t input_word(uint8_t i, const uint8_t* key, uint32_t counter, const uint8_t* nonce) {
  if (i > 12) return little_endian(nonce + 4 * (i - 13));
  if (i == 12) return counter;
  if (i >= 4) return little_endian(key + 4 * (i - 4));
  uint8_t constant[4];
  copy_from_flash(constant, kChaChaConstant + 4 * i, sizeof constant);
  return little_endian(constant);
}

template <uint8_t Bits>
void mix(uint32_t& sum, uint32_t addend, uint32_t& target) {
  sum += addend;
  target ^= sum;
  target = target << Bits | target >> (32 - Bits);
}

void quarter_round(uint32_t& a, uint32_t& b, uint32_t& c, uint32_t& d) {
  mix<16>(a, b, d);
  mix<12>(c, d, b);
  mix<8>(a, b, d);
  mix<7>(c, d, b);
}

}  // namespace

void chacha20(const uint8_t* key, const uint8_t* nonce, uint8_t* bytes, size_t size) {
  for (uint32_t counter = 0; size > 0; ++counter) {
    uint32_t x[16];
    for (uint8_t i = 0; i < 16; ++i) x[i] = input_word(i, key, counter, nonce);
    for (uint8_t round = 0; round < 20; ++round) {
      // Columns and diagonals take turns.
      const uint8_t slant = round % 2;
      for (uint8_t i = 0; i < 4; ++i) {
        quarter_round(x[i], x[4 + ((i + slant) & 3)], x[8 + ((i + 2 * slant) & 3)],
                      x[12 + ((i + 3 * slant) & 3)]);
      }
    }
    for (uint8_t i = 0; i < 16 && size > 0; ++i) {
      uint32_t stream = x[i] + input_word(i, key, counter, nonce);
      for (uint8_t j = 0; j < 4 && size > 0; ++j, --size, stream >>= 8)
        *bytes++ ^= static_cast<uint8_t>(stream);
    }
  }
}

}  // namespace sensor
}  // namespace bbox

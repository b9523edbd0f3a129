// SHA-256 by the ARMv8 instructions. Only the functions marked below use them, so the binary still
// runs on processors that have none, as in a Raspberry Pi before the 5.
#include "core/crypto/sha256.h"

#ifdef __aarch64__

#include <arm_neon.h>
#include <sys/auxv.h>

#include "sensor/sha256.h"

#define BBOX_ARM_SHA __attribute__((target("+crypto")))

namespace bbox {
namespace {

constexpr size_t kArmBlockSize = 64;

// Eight words: a state, a key, or half a block.
using Octet = uint32x4x2_t;

Octet load_big_endian(const uint8_t* from) {
  return {vreinterpretq_u32_u8(vrev32q_u8(vld1q_u8(from))),
          vreinterpretq_u32_u8(vrev32q_u8(vld1q_u8(from + 16)))};
}

void store_big_endian(Octet words, uint8_t* to) {
  vst1q_u8(to, vrev32q_u8(vreinterpretq_u8_u32(words.val[0])));
  vst1q_u8(to + 16, vrev32q_u8(vreinterpretq_u8_u32(words.val[1])));
}

Octet first_state() {
  return {vld1q_u32(&sensor::kSha256Initial[0]), vld1q_u32(&sensor::kSha256Initial[4])};
}

BBOX_ARM_SHA Octet arm_compress(Octet state, Octet front, Octet back) {
  auto [abcd, efgh] = state.val;
#pragma GCC unroll 16
  for (size_t round = 0; round < 64; round += 4) {
    const uint32x4_t input = vaddq_u32(front.val[0], vld1q_u32(&sensor::kSha256Rounds[round]));
    const uint32x4_t before = abcd;
    abcd = vsha256hq_u32(abcd, efgh, input);
    efgh = vsha256h2q_u32(efgh, before, input);
    const uint32x4_t next =
        vsha256su1q_u32(vsha256su0q_u32(front.val[0], front.val[1]), back.val[0], back.val[1]);
    front = {front.val[1], back.val[0]};
    back = {back.val[1], next};
  }
  return {vaddq_u32(state.val[0], abcd), vaddq_u32(state.val[1], efgh)};
}

Digest arm_hash(std::initializer_list<ByteView> parts) {
  Octet state = first_state();
  const auto absorb = [&](const uint8_t* block) {
    state = arm_compress(state, load_big_endian(block), load_big_endian(block + 32));
  };
  std::array<uint8_t, 2 * kArmBlockSize> tail{};
  size_t held = 0;
  uint64_t total = 0;
  for (ByteView part : parts) {
    total += part.size();
    while (!part.empty()) {
      const size_t taken = std::min(part.size(), kArmBlockSize - held);
      if (taken < kArmBlockSize) std::memcpy(&tail[held], part.data(), taken);
      held = (held + taken) % kArmBlockSize;
      if (held == 0) absorb(taken < kArmBlockSize ? tail.data() : octets(part));
      part.remove_prefix(taken);
    }
  }
  std::memset(&tail[held], 0, kArmBlockSize - held);
  tail[held] = 0x80;
  const uint64_t bits = __builtin_bswap64(total * 8);
  const size_t padded = held + sizeof bits < kArmBlockSize ? kArmBlockSize : 2 * kArmBlockSize;
  std::memcpy(&tail[padded - sizeof bits], &bits, sizeof bits);
  for (size_t at = 0; at < padded; at += kArmBlockSize) absorb(&tail[at]);
  Digest digest;
  store_big_endian(state, digest.data());
  return digest;
}

DigestPair arm_hash_pair(ByteView prefix, ByteView first, ByteView second) {
  return {arm_hash({prefix, first}), arm_hash({second})};
}

// A key is half a block, and its padding is constant.
ChainKey arm_descend(const ChainKey& key, uint32_t steps) {
  const Octet padding{uint32x4_t{0x8000'0000, 0, 0, 0}, uint32x4_t{0, 0, 0, 256}};
  Octet words = load_big_endian(key.data());
  for (; steps > 0; --steps) words = arm_compress(first_state(), words, padding);
  ChainKey result;
  store_big_endian(words, result.data());
  return result;
}

}  // namespace

const HashKernel* HashKernel::arm() {
  static constexpr HashKernel kKernel{arm_hash, arm_hash_pair, arm_descend};
  return (::getauxval(AT_HWCAP) & HWCAP_SHA2) != 0 ? &kKernel : nullptr;
}

}  // namespace bbox

#else

const bbox::HashKernel* bbox::HashKernel::arm() { return nullptr; }

#endif

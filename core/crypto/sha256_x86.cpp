// SHA-256 by the x86 SHA extensions. Only the functions marked below use them, so the binary still
// runs on processors that have none.
#include "core/crypto/sha256.h"

#ifdef __x86_64__

#include <cpuid.h>
#include <immintrin.h>

#include "sensor/sha256.h"

#define BBOX_SHA_INSTRUCTIONS __attribute__((target("sha,sse4.1")))

namespace bbox {
namespace {

constexpr size_t kBlockSize = 64;

// Eight words, four to a register, the first in the lowest lane.
struct Words {
  __m128i low;
  __m128i high;
};

// The state as the round instruction wants it, highest lane first.
struct State {
  __m128i abef;
  __m128i cdgh;
};

BBOX_SHA_INSTRUCTIONS inline __m128i load(const void* from) {
  return _mm_loadu_si128(static_cast<const __m128i*>(from));
}

BBOX_SHA_INSTRUCTIONS inline __m128i swap_bytes(__m128i words) {
  return _mm_shuffle_epi8(words, _mm_set_epi64x(0x0c0d0e0f08090a0b, 0x0405060700010203));
}

BBOX_SHA_INSTRUCTIONS inline Words load_words(const uint8_t* from) {
  return {swap_bytes(load(from)), swap_bytes(load(from + 16))};
}

BBOX_SHA_INSTRUCTIONS inline void store_words(Words words, uint8_t* to) {
  _mm_storeu_si128(reinterpret_cast<__m128i*>(to), swap_bytes(words.low));
  _mm_storeu_si128(reinterpret_cast<__m128i*>(to + 16), swap_bytes(words.high));
}

BBOX_SHA_INSTRUCTIONS inline State initial_state() {
  const __m128i dcba = _mm_shuffle_epi32(load(&sensor::kSha256Initial[0]), 0x1b);
  const __m128i hgfe = _mm_shuffle_epi32(load(&sensor::kSha256Initial[4]), 0x1b);
  return {_mm_unpackhi_epi64(hgfe, dcba), _mm_unpacklo_epi64(hgfe, dcba)};
}

BBOX_SHA_INSTRUCTIONS inline Words words_of(State state) {
  return {_mm_shuffle_epi32(_mm_unpackhi_epi64(state.cdgh, state.abef), 0x1b),
          _mm_shuffle_epi32(_mm_unpacklo_epi64(state.cdgh, state.abef), 0x1b)};
}

BBOX_SHA_INSTRUCTIONS __attribute__((always_inline)) inline State compress(State before,
                                                                           Words front,
                                                                           Words back) {
  State state = before;
#pragma GCC unroll 16
  for (size_t round = 0; round < 64; round += 4) {
    const __m128i input = _mm_add_epi32(front.low, load(&sensor::kSha256Rounds[round]));
    state.cdgh = _mm_sha256rnds2_epu32(state.cdgh, state.abef, input);
    state.abef = _mm_sha256rnds2_epu32(state.abef, state.cdgh, _mm_shuffle_epi32(input, 0x0e));

    const __m128i partial = _mm_add_epi32(_mm_sha256msg1_epu32(front.low, front.high),
                                          _mm_alignr_epi8(back.high, back.low, 4));
    front = {front.high, back.low};
    back = {back.high, _mm_sha256msg2_epu32(partial, back.high)};
  }
  return {_mm_add_epi32(state.abef, before.abef), _mm_add_epi32(state.cdgh, before.cdgh)};
}

BBOX_SHA_INSTRUCTIONS void absorb(State& state, const uint8_t* data, size_t blocks) {
  State current = state;
  for (; blocks > 0; --blocks, data += kBlockSize) {
    current = compress(current, load_words(data), load_words(data + 32));
  }
  state = current;
}

BBOX_SHA_INSTRUCTIONS Digest x86_hash(std::initializer_list<ByteView> parts) {
  State state = initial_state();
  std::array<uint8_t, 2 * kBlockSize> tail{};
  size_t held = 0;
  uint64_t total = 0;
  for (ByteView part : parts) {
    total += part.size();
    while (!part.empty()) {
      if (held == 0 && part.size() >= kBlockSize) {
        absorb(state, octets(part), part.size() / kBlockSize);
        part.remove_prefix(part.size() / kBlockSize * kBlockSize);
        continue;
      }
      const size_t taken = std::min(part.size(), kBlockSize - held);
      std::memcpy(&tail[held], part.data(), taken);
      part.remove_prefix(taken);
      held = (held + taken) % kBlockSize;
      if (held == 0) {
        absorb(state, tail.data(), 1);
        std::memset(tail.data(), 0, kBlockSize);
      }
    }
  }
  tail[held] = 0x80;
  const uint64_t bits = __builtin_bswap64(total * 8);
  const size_t blocks = held + sizeof bits < kBlockSize ? 1 : 2;
  std::memcpy(&tail[blocks * kBlockSize - sizeof bits], &bits, sizeof bits);
  absorb(state, tail.data(), blocks);

  Digest digest;
  store_words(words_of(state), digest.data());
  return digest;
}

// A key is half a block and its padding is constant, so a whole walk stays in registers.
BBOX_SHA_INSTRUCTIONS ChainKey x86_descend(const ChainKey& key, uint32_t steps) {
  const State initial = initial_state();
  const Words padding{_mm_set_epi32(0, 0, 0, INT32_MIN), _mm_set_epi32(256, 0, 0, 0)};
  Words words = load_words(key.data());
  for (; steps > 0; --steps) words = words_of(compress(initial, words, padding));
  ChainKey result;
  store_words(words, result.data());
  return result;
}

bool has_sha_instructions() {
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  return __get_cpuid(1, &a, &b, &c, &d) != 0 && (c & bit_SSE4_1) != 0 &&
         __get_cpuid_count(7, 0, &a, &b, &c, &d) != 0 && (b & bit_SHA) != 0;
}

}  // namespace

const HashKernel* HashKernel::x86() {
  static constexpr HashKernel kKernel{x86_hash, x86_descend};
  return has_sha_instructions() ? &kKernel : nullptr;
}

}  // namespace bbox

#else

const bbox::HashKernel* bbox::HashKernel::x86() { return nullptr; }

#endif

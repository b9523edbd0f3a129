// SHA-256 by the x86 SHA extensions. Only the functions marked below use them, so the binary still
// runs on processors that have none.
#include "core/crypto/sha256.h"
#include "core/crypto/sha256_lanes.h"

#ifdef __x86_64__

#include <cpuid.h>
#include <immintrin.h>

#include "sensor/sha256.h"

#define BBOX_SHA_INSTRUCTIONS __attribute__((target("sha,sse4.1")))
#define BBOX_INLINE_SHA BBOX_SHA_INSTRUCTIONS __attribute__((always_inline)) inline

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

// One block on its way through the rounds.
struct Compression {
  State state;
  Words front;
  Words back;

  BBOX_INLINE_SHA void four_rounds(size_t round) {
    const __m128i input = _mm_add_epi32(front.low, load(&sensor::kSha256Rounds[round]));
    state.cdgh = _mm_sha256rnds2_epu32(state.cdgh, state.abef, input);
    state.abef = _mm_sha256rnds2_epu32(state.abef, state.cdgh, _mm_shuffle_epi32(input, 0x0e));

    const __m128i partial = _mm_add_epi32(_mm_sha256msg1_epu32(front.low, front.high),
                                          _mm_alignr_epi8(back.high, back.low, 4));
    front = {front.high, back.low};
    back = {back.high, _mm_sha256msg2_epu32(partial, back.high)};
  }

  BBOX_INLINE_SHA State added_to(State before) const {
    return {_mm_add_epi32(state.abef, before.abef), _mm_add_epi32(state.cdgh, before.cdgh)};
  }
};

BBOX_INLINE_SHA Compression of_block(State state, const uint8_t* block) {
  return {state, load_words(block), load_words(block + 32)};
}

// A key is half a block, and its padding is constant.
BBOX_INLINE_SHA Compression of_key(Words key) {
  return {initial_state(), key, {_mm_set_epi32(0, 0, 0, INT32_MIN), _mm_set_epi32(256, 0, 0, 0)}};
}

BBOX_INLINE_SHA State compress(Compression block) {
  const State before = block.state;
#pragma GCC unroll 16
  for (size_t round = 0; round < 64; round += 4) block.four_rounds(round);
  return block.added_to(before);
}

// Each round waits for the one before it, and another block's fits into that wait.
BBOX_INLINE_SHA std::array<State, 2> compress(Compression one, Compression other) {
  const std::array before{one.state, other.state};
#pragma GCC unroll 16
  for (size_t round = 0; round < 64; round += 4) {
    one.four_rounds(round);
    other.four_rounds(round);
  }
  return {one.added_to(before[0]), other.added_to(before[1])};
}

BBOX_SHA_INSTRUCTIONS void absorb(State& state, const uint8_t* data, size_t blocks) {
  State current = state;
  for (; blocks > 0; --blocks, data += kBlockSize) current = compress(of_block(current, data));
  state = current;
}

BBOX_SHA_INSTRUCTIONS void absorb(State& state, const uint8_t* data, State& other_state,
                                  const uint8_t* other_data, size_t blocks) {
  std::array current{state, other_state};
  for (size_t at = 0; at < blocks * kBlockSize; at += kBlockSize)
    current = compress(of_block(current[0], data + at), of_block(current[1], other_data + at));
  state = current[0];
  other_state = current[1];
}

class Stream {
 public:
  BBOX_INLINE_SHA Stream() : state_(initial_state()) {}

  size_t to_next_block() const { return (kBlockSize - held()) % kBlockSize; }

  BBOX_INLINE_SHA void add(ByteView part) {
    while (!part.empty()) {
      const bool whole = held() == 0 && part.size() >= kBlockSize;
      const size_t taken = whole ? part.size() / kBlockSize * kBlockSize
                                 : std::min(part.size(), kBlockSize - held());
      if (whole) {
        absorb(state_, octets(part), taken / kBlockSize);
      } else {
        std::memcpy(&tail_[held()], part.data(), taken);
      }
      part.remove_prefix(taken);
      total_ += taken;
      if (whole || held() != 0) continue;
      absorb(state_, tail_.data(), 1);
      std::memset(tail_.data(), 0, kBlockSize);
    }
  }

  // Takes as many whole blocks off both parts as the shorter has. Both must be at a block's start.
  BBOX_INLINE_SHA void add_beside(ByteView& part, Stream& other, ByteView& other_part) {
    const size_t size = std::min(part.size(), other_part.size()) / kBlockSize * kBlockSize;
    absorb(state_, octets(part), other.state_, octets(other_part), size / kBlockSize);
    total_ += size;
    other.total_ += size;
    part.remove_prefix(size);
    other_part.remove_prefix(size);
  }

  BBOX_INLINE_SHA Digest finish() {
    tail_[held()] = 0x80;
    const uint64_t bits = __builtin_bswap64(total_ * 8);
    const size_t blocks = held() + sizeof bits < kBlockSize ? 1 : 2;
    std::memcpy(&tail_[blocks * kBlockSize - sizeof bits], &bits, sizeof bits);
    absorb(state_, tail_.data(), blocks);
    Digest digest;
    store_words(words_of(state_), digest.data());
    return digest;
  }

 private:
  size_t held() const { return total_ % kBlockSize; }

  State state_;
  std::array<uint8_t, 2 * kBlockSize> tail_{};
  uint64_t total_ = 0;
};

BBOX_SHA_INSTRUCTIONS Digest x86_hash(std::initializer_list<ByteView> parts) {
  Stream stream;
  for (const ByteView part : parts) stream.add(part);
  return stream.finish();
}

BBOX_SHA_INSTRUCTIONS DigestPair x86_hash_pair(ByteView prefix, ByteView first, ByteView second) {
  Stream one;
  Stream other;
  one.add(prefix);
  const ByteView lead = first.substr(0, one.to_next_block());
  one.add(lead);
  first.remove_prefix(lead.size());
  one.add_beside(first, other, second);
  one.add(first);
  other.add(second);
  return {one.finish(), other.finish()};
}

// A whole walk stays in registers.
BBOX_SHA_INSTRUCTIONS ChainKey x86_descend(const ChainKey& key, uint32_t steps) {
  Words words = load_words(key.data());
  for (; steps > 0; --steps) words = words_of(compress(of_key(words)));
  ChainKey result;
  store_words(words, result.data());
  return result;
}

// A message's whole blocks are read where they lie. The rest is copied here, with the key.
struct Tail {
  std::array<uint8_t, 2 * kBlockSize> bytes;
  const uint8_t* message;
  size_t blocks_in_place;
  size_t blocks;

  BBOX_INLINE_SHA void fill(const KeyedMessage& keyed) {
    const size_t rest = keyed.message.size() % kBlockSize;
    const size_t own = rest + ChainKey::kSize + sizeof(uint64_t) < kBlockSize ? 1 : 2;
    message = octets(keyed.message);
    blocks_in_place = keyed.message.size() / kBlockSize;
    blocks = blocks_in_place + own;
#pragma GCC unroll 6
    for (size_t at = ChainKey::kSize; at < bytes.size(); at += sizeof(__m128i))
      _mm_storeu_si128(reinterpret_cast<__m128i*>(&bytes[at]), _mm_setzero_si128());
    if (rest > 0) std::memcpy(bytes.data(), message + blocks_in_place * kBlockSize, rest);
    std::memcpy(&bytes[rest], keyed.key, ChainKey::kSize);
    bytes[rest + ChainKey::kSize] = 0x80;
    const uint64_t bits = __builtin_bswap64((keyed.message.size() + ChainKey::kSize) * 8);
    std::memcpy(&bytes[own * kBlockSize - sizeof bits], &bits, sizeof bits);
  }

  const uint8_t* block(size_t number) const {
    return number < blocks_in_place ? message + number * kBlockSize
                                    : &bytes[(number - blocks_in_place) * kBlockSize];
  }
};

BBOX_INLINE_SHA void hash_tails(const Tail& one, const Tail& other, Digest& digest,
                                Digest& other_digest) {
  std::array states{initial_state(), initial_state()};
  const size_t shared = std::min(one.blocks, other.blocks);
  for (size_t at = 0; at < shared; ++at)
    states = compress(of_block(states[0], one.block(at)), of_block(states[1], other.block(at)));
  for (size_t at = shared; at < one.blocks; ++at)
    states[0] = compress(of_block(states[0], one.block(at)));
  for (size_t at = shared; at < other.blocks; ++at)
    states[1] = compress(of_block(states[1], other.block(at)));
  store_words(words_of(states[0]), digest.data());
  store_words(words_of(states[1]), other_digest.data());
}

// The last of an odd number is paired with itself.
BBOX_SHA_INSTRUCTIONS void x86_hash_lanes(std::span<const KeyedMessage> messages,
                                          std::span<Digest> digests) {
  // All are filled before any is read, since a load must wait for the small stores that it covers.
  thread_local std::array<Tail, 16> tails;
  for (size_t first = 0; first < messages.size(); first += tails.size()) {
    const size_t count = std::min(messages.size() - first, tails.size());
    for (size_t i = 0; i < count; ++i) tails[i].fill(messages[first + i]);
    for (size_t i = 0; i < count; i += 2) {
      const size_t other = std::min(i + 1, count - 1);
      hash_tails(tails[i], tails[other], digests[first + i], digests[first + other]);
    }
  }
}

BBOX_SHA_INSTRUCTIONS void x86_step_lanes(std::span<ChainKey> keys) {
  for (size_t i = 0; i < keys.size(); i += 2) {
    uint8_t* one = keys[i].data();
    uint8_t* other = keys[std::min(i + 1, keys.size() - 1)].data();
    const std::array states = compress(of_key(load_words(one)), of_key(load_words(other)));
    store_words(words_of(states[0]), one);
    store_words(words_of(states[1]), other);
  }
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
  static constexpr HashKernel kKernel{x86_hash, x86_hash_pair, x86_descend};
  return has_sha_instructions() ? &kKernel : nullptr;
}

const LaneKernel* LaneKernel::x86() {
  static constexpr LaneKernel kKernel{x86_hash_lanes, x86_step_lanes};
  return has_sha_instructions() ? &kKernel : nullptr;
}

}  // namespace bbox

#else

const bbox::HashKernel* bbox::HashKernel::x86() { return nullptr; }
const bbox::LaneKernel* bbox::LaneKernel::x86() { return nullptr; }

#endif

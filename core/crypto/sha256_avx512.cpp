// SHA-256 in the sixteen lanes of AVX-512: a register holds one word of each of sixteen hashes.
// Only the functions marked below use it, so the binary still runs on processors that have none.
#include "core/crypto/sha256_lanes.h"

#ifdef __x86_64__

#include "core/result.h"
#include "sensor/sha256.h"

#define BBOX_LANES __attribute__((target("avx512f")))
#define BBOX_INLINE_LANES BBOX_LANES __attribute__((always_inline)) inline

namespace bbox {
namespace lanes {
namespace {

constexpr size_t kLanes = 16;
constexpr size_t kBlockSize = 64;
constexpr size_t kMaxBlocks = 6;
// Fewer messages than this are quicker one by one.
constexpr size_t kFewest = 5;

// The compiler picks the rotations and three-way logic.
using Word = uint32_t __attribute__((vector_size(64)));
using Block = std::array<Word, 16>;
using State = std::array<Word, 8>;

BBOX_INLINE_LANES Word rotate(Word x, int bits) { return x >> bits | x << (32 - bits); }

BBOX_INLINE_LANES Word swap_bytes(Word words) {
  return (rotate(words, 8) & 0xff00ff00) | (rotate(words, 24) & 0x00ff00ff);
}

// Four perfect shuffles move each bit of a word's row number into its column number.
BBOX_INLINE_LANES void transpose(Block& rows) {
#pragma GCC unroll 4
  for (int pass = 0; pass < 4; ++pass) {
    const Block before = rows;
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; ++i) {
      rows[2 * i] = __builtin_shufflevector(before[i], before[i + 8], 0, 16, 1, 17, 2, 18, 3, 19, 4,
                                            20, 5, 21, 6, 22, 7, 23);
      rows[2 * i + 1] = __builtin_shufflevector(before[i], before[i + 8], 8, 24, 9, 25, 10, 26, 11,
                                                27, 12, 28, 13, 29, 14, 30, 15, 31);
    }
  }
}

// Lanes in which `active` is zero keep their state.
BBOX_INLINE_LANES void compress(State& state, Block& w, Word active) {
  auto [a, b, c, d, e, f, g, h] = state;
#pragma GCC unroll 64
  for (size_t round = 0; round < 64; ++round) {
    Word& input = w[round % 16];
    if (round >= 16) {
      const Word early = w[(round + 1) % 16];
      const Word late = w[(round + 14) % 16];
      input += (rotate(early, 7) ^ rotate(early, 18) ^ early >> 3) + w[(round + 9) % 16] +
               (rotate(late, 17) ^ rotate(late, 19) ^ late >> 10);
    }
    const Word first = h + input + sensor::kSha256Rounds[round] + (((f ^ g) & e) ^ g) +
                       (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25));
    const Word second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) | (c & (a | b)));
    h = g;
    g = f;
    f = e;
    e = d + first;
    d = c;
    c = b;
    b = a;
    a = first + second;
  }
  const State sums{a, b, c, d, e, f, g, h};
#pragma GCC unroll 8
  for (size_t i = 0; i < state.size(); ++i) state[i] += sums[i] & active;
}

// Gives the number of blocks.
BBOX_INLINE_LANES uint32_t pad(const KeyedMessage& keyed, std::span<Word, kMaxBlocks> blocks) {
  const size_t size = keyed.message.size() + ChainKey::kSize;
  const size_t last = (size + sizeof(uint64_t)) / kBlockSize;
  blocks[size / kBlockSize] = blocks[last] = Word{};
  auto* bytes = reinterpret_cast<uint8_t*>(blocks.data());
  if (!keyed.message.empty()) std::memcpy(bytes, keyed.message.data(), keyed.message.size());
  std::memcpy(bytes + keyed.message.size(), keyed.key, ChainKey::kSize);
  bytes[size] = 0x80;
  const uint32_t bits = __builtin_bswap32(static_cast<uint32_t>(size * 8));
  std::memcpy(bytes + (last + 1) * kBlockSize - sizeof bits, &bits, sizeof bits);
  return static_cast<uint32_t>(last + 1);
}

BBOX_LANES void hash_together(std::span<const KeyedMessage> messages, std::span<Digest> digests) {
  // An idle lane hashes what an earlier call left here, and its state does not change.
  thread_local std::array<std::array<Word, kMaxBlocks>, kLanes> padded;
  Word lengths{};
  uint32_t longest = 0;
  for (size_t lane = 0; lane < messages.size(); ++lane) {
    BBOX_CHECK(messages[lane].message.size() <= KeyedMessage::kMaxSize);
    const uint32_t length = pad(messages[lane], padded[lane]);
    lengths[lane] = length;
    longest = std::max(longest, length);
  }

  State state;
  for (size_t i = 0; i < state.size(); ++i) state[i] = Word{} + sensor::kSha256Initial[i];
  Block block;
  for (uint32_t number = 0; number < longest; ++number) {
#pragma GCC unroll 16
    for (size_t lane = 0; lane < kLanes; ++lane) block[lane] = swap_bytes(padded[lane][number]);
    transpose(block);
    compress(state, block, reinterpret_cast<Word>(lengths > number));
  }

#pragma GCC unroll 8
  for (size_t i = 0; i < state.size(); ++i) block[i] = block[i + 8] = swap_bytes(state[i]);
  transpose(block);
  for (size_t lane = 0; lane < messages.size(); ++lane)
    std::memcpy(digests[lane].data(), &block[lane], Digest::kSize);
}

void hash(std::span<const KeyedMessage> messages, std::span<Digest> digests) {
  while (messages.size() >= kFewest) {
    const size_t count = std::min(messages.size(), kLanes);
    hash_together(messages.first(count), digests);
    messages = messages.subspan(count);
    digests = digests.subspan(count);
  }
  LaneKernel::portable().hash(messages, digests);
}

void step(std::span<ChainKey> keys) {
  std::array<KeyedMessage, kLanes> messages;
  std::array<Digest, kLanes> digests;
  for (size_t first = 0; first < keys.size(); first += kLanes) {
    const size_t count = std::min(keys.size() - first, kLanes);
    for (size_t i = 0; i < count; ++i) messages[i].key = keys[first + i].data();
    hash(std::span(messages).first(count), digests);
    for (size_t i = 0; i < count; ++i) keys[first + i].bytes = digests[i].bytes;
  }
}

}  // namespace
}  // namespace lanes

const LaneKernel* LaneKernel::avx512() {
  static constexpr LaneKernel kKernel{lanes::hash, lanes::step};
  return __builtin_cpu_supports("avx512f") ? &kKernel : nullptr;
}

}  // namespace bbox

#else

const bbox::LaneKernel* bbox::LaneKernel::avx512() { return nullptr; }

#endif

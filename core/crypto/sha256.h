// SHA-256 with no set-up per call: by the SHA instructions of x86 or ARMv8 where the processor has
// them, and otherwise by an OpenSSL context that each thread reuses.
#pragma once

#include <cstdint>
#include <initializer_list>

#include "core/types.h"

namespace bbox {

// The hash of the parts, one after the other.
Digest sha256(std::initializer_list<ByteView> parts);

// The hashes of `prefix` followed by `first`, and of `second`. Side by side, two take little longer
// than one.
using DigestPair = std::array<Digest, 2>;
DigestPair sha256_pair(ByteView prefix, ByteView first, ByteView second);

// Hashes a key `steps` times: k[i] becomes k[i - steps].
ChainKey descend(const ChainKey& key, uint32_t steps);

// How many such steps this thread has taken.
uint64_t steps_descended();
// For those that were taken in lanes.
void count_descended(size_t steps);

// A sensor::KeyedHash, for signing on a host.
void host_keyed_hash(const uint8_t* message, size_t size, const uint8_t* key, uint8_t* digest);

// One implementation of the above. Named so that tests and benchmarks can compare them.
struct HashKernel {
  Digest (*hash)(std::initializer_list<ByteView> parts);
  DigestPair (*hash_pair)(ByteView prefix, ByteView first, ByteView second);
  ChainKey (*descend)(const ChainKey& key, uint32_t steps);

  static const HashKernel& openssl();
  // Null where the processor lacks the instructions.
  static const HashKernel* x86();
  static const HashKernel* arm();
  // Whichever of those two it has.
  static const HashKernel* tuned() { return x86() != nullptr ? x86() : arm(); }
};

}  // namespace bbox

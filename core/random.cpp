#include "core/random.h"

#include <openssl/rand.h>

namespace bbox {

Bytes secure_random(size_t size) {
  Bytes bytes(size, '\0');
  BBOX_CHECK(RAND_bytes(writable_octets(bytes), static_cast<int>(size)) == 1);
  return bytes;
}

uint64_t random_seed() { return read_big_endian<uint64_t>(secure_random(sizeof(uint64_t))); }

}  // namespace bbox

#include "core/crypto/sha256.h"

#include <openssl/evp.h>

#include "core/owned.h"
#include "core/result.h"

namespace bbox {
namespace {

thread_local uint64_t descended = 0;

Digest openssl_hash(std::initializer_list<ByteView> parts) {
  static const Owned<EVP_MD, EVP_MD_free> algorithm(EVP_MD_fetch(nullptr, "SHA256", nullptr));
  thread_local const Owned<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
  BBOX_CHECK(EVP_DigestInit_ex2(context.get(), algorithm.get(), nullptr) == 1);
  for (const ByteView part : parts) {
    BBOX_CHECK(EVP_DigestUpdate(context.get(), part.data(), part.size()) == 1);
  }
  Digest digest;
  BBOX_CHECK(EVP_DigestFinal_ex(context.get(), digest.data(), nullptr) == 1);
  return digest;
}

DigestPair openssl_hash_pair(ByteView prefix, ByteView first, ByteView second) {
  return {openssl_hash({prefix, first}), openssl_hash({second})};
}

ChainKey openssl_descend(const ChainKey& key, uint32_t steps) {
  ChainKey result = key;
  for (; steps > 0; --steps) result.bytes = openssl_hash({result.view()}).bytes;
  return result;
}

const HashKernel& fastest() {
  static const HashKernel& kernel =
      HashKernel::tuned() != nullptr ? *HashKernel::tuned() : HashKernel::openssl();
  return kernel;
}

}  // namespace

const HashKernel& HashKernel::openssl() {
  static constexpr HashKernel kKernel{openssl_hash, openssl_hash_pair, openssl_descend};
  return kKernel;
}

Digest sha256(std::initializer_list<ByteView> parts) { return fastest().hash(parts); }

DigestPair sha256_pair(ByteView prefix, ByteView first, ByteView second) {
  return fastest().hash_pair(prefix, first, second);
}

ChainKey descend(const ChainKey& key, uint32_t steps) {
  descended += steps;
  return fastest().descend(key, steps);
}

uint64_t steps_descended() { return descended; }
void count_descended(size_t steps) { descended += steps; }

void host_keyed_hash(const uint8_t* message, size_t size, const uint8_t* key, uint8_t* digest) {
  const ChainKey input = ChainKey::read(view_of(key, ChainKey::kSize));
  const auto output =
      size == 0 ? descend(input, 1).bytes : sha256({view_of(message, size), input.view()}).bytes;
  std::memcpy(digest, output.data(), output.size());
}

}  // namespace bbox

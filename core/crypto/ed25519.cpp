#include "core/crypto/ed25519.h"

#include <mutex>
#include <unordered_map>
#include <vector>

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/pem.h>
#include <sodium/core.h>
#include <sodium/crypto_sign_ed25519.h>

#include "core/crypto/sha256.h"
#include "core/owned.h"
#include "core/random.h"
#include "core/text/encoding.h"

namespace bbox {
namespace {

constexpr size_t kSeedSize = 32;
constexpr size_t kSignatureSize = 64;
constexpr size_t kMaxKeyFileSize = 16 << 10;

using Context = Owned<EVP_MD_CTX, EVP_MD_CTX_free>;
using Key = Owned<EVP_PKEY, EVP_PKEY_free>;
using Buffer = Owned<BIO, BIO_free>;

// Without this, OpenSSL would ask the terminal.
int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*user*/) { return -1; }

// Signatures that this process has lately made or found good. Most are met twice: an endorsement at
// admission and in its block, a commit vote alone and in its certificate.
class KnownGood {
 public:
  KnownGood(const PublicKey& key, ByteView message, ByteView signature)
      : fingerprint_(sha256({key.view(), signature, message})) {}

  bool listed() const {
    const std::lock_guard lock(mutex_);
    return place() == fingerprint_;
  }
  void list() const {
    const std::lock_guard lock(mutex_);
    place() = fingerprint_;
  }

 private:
  Digest& place() const {
    static std::vector<Digest> table(16'384);
    return table[read_big_endian<uint32_t>(fingerprint_.view()) % table.size()];
  }

  static inline std::mutex mutex_;
  Digest fingerprint_;
};

// Making one costs OpenSSL a search of its providers. It is valid until this thread's next call.
EVP_PKEY* parsed(const PublicKey& key) {
  constexpr size_t kMostKept = 4'096;
  thread_local std::unordered_map<PublicKey, Key> kept;
  if (kept.size() == kMostKept) kept.clear();
  Key& native = kept[key];
  if (!native)
    native.reset(
        EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, nullptr, key.data(), PublicKey::kSize));
  return native.get();
}

bool sodium_accepts(const PublicKey& key, ByteView message, ByteView signature) {
  // It can be built to take an S that is not reduced. One below 2^252 is.
  return octets(signature)[kSignatureSize - 1] < 0x10 &&
         crypto_sign_ed25519_verify_detached(octets(signature), octets(message), message.size(),
                                             key.data()) == 0;
}

// libsodium 1.0.18 checks the same equation as OpenSSL, and also refuses points of small order. A
// later one may multiply the equation by the cofactor, and so take more. This signature, whose R is
// off by a point of order 2, shows that.
bool sodium_is_no_laxer() {
  const PublicKey key = PublicKey::read(
      from_hex("ef4f62f8479733ad879cfaced3c89a9c39dd4fc795ef2efa1c3eafe4d729a081").value_or(""));
  const Bytes signature = from_hex(
                              "359dbf604a3b3bedc20d5408b9d4770fbe52c922979b3178d02ab8d41c9c3a4e"
                              "1d029c663f117272c2ecf1a2e0ec4b664064bad5aa28ae6d1084cfe452c48f03")
                              .value_or("");
  return sodium_init() >= 0 && !sodium_accepts(key, "bbox", signature);
}

}  // namespace

PrivateKey::PrivateKey(EVP_PKEY* owned) : key_(owned, EVP_PKEY_free) {
  const auto key = public_key_of(owned);
  BBOX_CHECK(key);
  public_key_ = *key;
}

PrivateKey PrivateKey::generate() { return from_seed(secure_random(kSeedSize)); }

PrivateKey PrivateKey::from_seed(ByteView seed) {
  return PrivateKey(
      EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, octets(seed), seed.size()));
}

Result<PrivateKey> PrivateKey::load(const Path& path) {
  const std::string pem = BBOX_TRY(read_text_file(path, kMaxKeyFileSize));
  const Buffer source(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
  Key key(PEM_read_bio_PrivateKey(source.get(), nullptr, no_passphrase, nullptr));
  ERR_clear_error();
  if (!public_key_of(key.get())) {
    return fail("{} is not an unencrypted Ed25519 private key in PEM form", path.string());
  }
  return PrivateKey(key.release());
}

Result<void> PrivateKey::save(const Path& path) const {
  const Buffer sink(BIO_new(BIO_s_secmem()));
  BBOX_CHECK(
      PEM_write_bio_PrivateKey(sink.get(), native(), nullptr, nullptr, 0, nullptr, nullptr) == 1);
  char* pem = nullptr;
  const auto size = static_cast<size_t>(BIO_get_mem_data(sink.get(), &pem));
  return create_file(path, ByteView(pem, size), Readers::owner);
}

Bytes PrivateKey::sign(ByteView message) const {
  const Context context(EVP_MD_CTX_new());
  Bytes signature(kSignatureSize, '\0');
  size_t size = signature.size();
  BBOX_CHECK(EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, native()) == 1);
  BBOX_CHECK(EVP_DigestSign(context.get(), writable_octets(signature), &size, octets(message),
                            message.size()) == 1);
  KnownGood(public_key_, message, signature).list();
  return signature;
}

bool openssl_accepts(const PublicKey& key, ByteView message, ByteView signature) {
  const Context context(EVP_MD_CTX_new());
  BBOX_CHECK(EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr, parsed(key)) == 1);
  const bool valid = EVP_DigestVerify(context.get(), octets(signature), signature.size(),
                                      octets(message), message.size()) == 1;
  // A left-over error would be blamed on this thread's next TLS call.
  if (!valid) ERR_clear_error();
  return valid;
}

// libsodium is much the quicker, so it is asked first. What it refuses is for OpenSSL to decide.
bool verify_signature(const PublicKey& key, ByteView message, ByteView signature) {
  static const bool use_sodium = sodium_is_no_laxer();
  if (signature.size() != kSignatureSize) return false;
  const KnownGood known(key, message, signature);
  if (known.listed()) return true;
  const bool valid = (use_sodium && sodium_accepts(key, message, signature)) ||
                     openssl_accepts(key, message, signature);
  if (valid) known.list();
  return valid;
}

std::optional<PublicKey> public_key_of(const EVP_PKEY* key) {
  PublicKey result;
  size_t size = PublicKey::kSize;
  if (key == nullptr || EVP_PKEY_get_id(key) != EVP_PKEY_ED25519 ||
      EVP_PKEY_get_raw_public_key(key, result.data(), &size) != 1) {
    return std::nullopt;
  }
  return result;
}

}  // namespace bbox

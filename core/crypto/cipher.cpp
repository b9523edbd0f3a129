#include "core/crypto/cipher.h"

#include <openssl/bn.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include "core/owned.h"
#include "core/random.h"

namespace bbox {
namespace {

constexpr size_t kTagSize = 16;
constexpr int kKeySize = 32;

using Key = Owned<EVP_PKEY, EVP_PKEY_free>;
using Cipher = Owned<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free>;

Bytes transform(const Cipher& cipher, ByteView input) {
  Bytes output(input.size(), '\0');
  int size = 0;
  BBOX_CHECK(EVP_CipherUpdate(cipher.get(), writable_octets(output), &size, octets(input),
                              static_cast<int>(input.size())) == 1);
  return output;
}

Key x25519(const SecretKey& secret) {
  return Key(EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, nullptr, secret.data(), kKeySize));
}

BoxKey public_half(const SecretKey& secret) {
  BoxKey key;
  size_t size = BoxKey::kSize;
  BBOX_CHECK(EVP_PKEY_get_raw_public_key(x25519(secret).get(), key.data(), &size) == 1);
  return key;
}

// The cipher of one box, keyed by the shared secret and both public keys. Null for a bad point.
Cipher box_cipher(const SecretKey& own, const BoxKey& other, const BoxKey& sender,
                  const BoxKey& recipient, ByteView context, bool sealing) {
  const Key remote(EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, nullptr, other.data(), kKeySize));
  const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> exchange(
      EVP_PKEY_CTX_new(x25519(own).get(), nullptr));
  SecretKey shared;
  size_t size = SecretKey::kSize;
  if (EVP_PKEY_derive_init(exchange.get()) != 1 ||
      EVP_PKEY_derive_set_peer(exchange.get(), remote.get()) != 1 ||
      EVP_PKEY_derive(exchange.get(), shared.data(), &size) != 1) {
    ERR_clear_error();
    return nullptr;
  }
  // The key is used once, so the nonce can be fixed.
  constexpr std::array<uint8_t, 12> kNonce{};
  const SecretKey key = derive_key(shared, "bbox/1/box" + sender.copy() + recipient.copy());
  Cipher cipher(EVP_CIPHER_CTX_new());
  int ignored = 0;
  BBOX_CHECK(EVP_CipherInit_ex(cipher.get(), EVP_chacha20_poly1305(), nullptr, key.data(),
                               kNonce.data(), sealing ? 1 : 0) == 1 &&
             EVP_CipherUpdate(cipher.get(), nullptr, &ignored, octets(context),
                              static_cast<int>(context.size())) == 1);
  return cipher;
}

bool finish(const Cipher& cipher) {
  std::array<uint8_t, EVP_MAX_BLOCK_LENGTH> nothing{};
  int size = 0;
  const bool sound = EVP_CipherFinal_ex(cipher.get(), nothing.data(), &size) == 1;
  ERR_clear_error();
  return sound;
}

}  // namespace

SecretKey derive_key(const SecretKey& key, ByteView label) {
  SecretKey result;
  BBOX_CHECK(HMAC(EVP_sha256(), key.data(), kKeySize, octets(label), label.size(), result.data(),
                  nullptr) != nullptr);
  return result;
}

SecretKey payload_key(const SecretKey& group_key, const SensorId& sensor) {
  return derive_key(group_key, sensor.view());
}

Bytes crypt_payload(const SecretKey& key, const SensorId& sensor, uint32_t index,
                    ByteView payload) {
  // OpenSSL takes the block counter, here 0, in front of the nonce.
  const Bytes start = big_endian(uint32_t{0}) + sensor.copy() + big_endian(index);
  const Cipher cipher(EVP_CIPHER_CTX_new());
  BBOX_CHECK(EVP_EncryptInit_ex(cipher.get(), EVP_chacha20(), nullptr, key.data(), octets(start)) ==
             1);
  return transform(cipher, payload);
}

BoxOpener::BoxOpener(const SecretKey& secret) : secret_(secret), key_(public_half(secret)) {}

// RFC 8032 takes the secret scalar from the first half of the seed's SHA-512.
BoxOpener BoxOpener::of(const PrivateKey& identity) {
  SecretKey seed;
  size_t size = SecretKey::kSize;
  std::array<uint8_t, EVP_MAX_MD_SIZE> digest{};
  BBOX_CHECK(EVP_PKEY_get_raw_private_key(identity.native(), seed.data(), &size) == 1 &&
             EVP_Digest(seed.data(), size, digest.data(), nullptr, EVP_sha512(), nullptr) == 1);
  return BoxOpener(SecretKey::read(view_of(digest.data(), digest.size())));
}

// The label is longer than a sensor id, so no payload key equals this.
BoxOpener BoxOpener::of(const SecretKey& group_key) {
  return BoxOpener(derive_key(group_key, "bbox/1/group box key"));
}

// u = (1 + y) / (1 - y) modulo 2^255 - 19, by RFC 7748, section 4.1.
BoxKey box_key_of(const PublicKey& identity) {
  using Number = Owned<BIGNUM, BN_free>;
  PublicKey y_bytes = identity;
  y_bytes.bytes.back() &= 0x7f;
  const Owned<BN_CTX, BN_CTX_free> scratch(BN_CTX_new());
  const Number y(BN_lebin2bn(y_bytes.data(), kKeySize, nullptr));
  const Number p(BN_new());
  const Number u(BN_new());
  const Number below(BN_new());
  BoxKey key;
  const bool mapped =
      BN_set_bit(p.get(), 255) == 1 && BN_sub_word(p.get(), 19) == 1 &&
      BN_add(u.get(), BN_value_one(), y.get()) == 1 &&
      BN_mod_sub(below.get(), BN_value_one(), y.get(), p.get(), scratch.get()) == 1 &&
      BN_mod_inverse(below.get(), below.get(), p.get(), scratch.get()) != nullptr &&
      BN_mod_mul(u.get(), u.get(), below.get(), p.get(), scratch.get()) == 1 &&
      BN_bn2lebinpad(u.get(), key.data(), kKeySize) == kKeySize;
  ERR_clear_error();
  // Zero is a point that seal_box refuses.
  return mapped ? key : BoxKey();
}

std::optional<Bytes> seal_box(const BoxKey& recipient, ByteView message, ByteView context) {
  return seal_box(recipient, message, context, SecretKey::read(secure_random(SecretKey::kSize)));
}

std::optional<Bytes> seal_box(const BoxKey& recipient, ByteView message, ByteView context,
                              const SecretKey& fresh) {
  const BoxKey sender = public_half(fresh);
  const Cipher cipher = box_cipher(fresh, recipient, sender, recipient, context, true);
  if (!cipher) return std::nullopt;
  const Bytes sealed = transform(cipher, message);
  Bytes tag(kTagSize, '\0');
  BBOX_CHECK(finish(cipher) &&
             EVP_CIPHER_CTX_ctrl(cipher.get(), EVP_CTRL_AEAD_GET_TAG, kTagSize, tag.data()) == 1);
  return sender.copy() + sealed + tag;
}

std::optional<Bytes> BoxOpener::open(ByteView box, ByteView context) const {
  if (box.size() < BoxKey::kSize + kTagSize) return std::nullopt;
  const BoxKey sender = BoxKey::read(box);
  const Cipher cipher = box_cipher(secret_, sender, sender, key_, context, false);
  if (!cipher) return std::nullopt;
  Bytes tag(box.substr(box.size() - kTagSize));
  Bytes message =
      transform(cipher, box.substr(BoxKey::kSize, box.size() - BoxKey::kSize - kTagSize));
  BBOX_CHECK(EVP_CIPHER_CTX_ctrl(cipher.get(), EVP_CTRL_AEAD_SET_TAG, kTagSize, tag.data()) == 1);
  return finish(cipher) ? std::optional(std::move(message)) : std::nullopt;
}

}  // namespace bbox

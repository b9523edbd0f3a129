// Ed25519. Protocol code signs through msp/identity.h, which adds the context.
#pragma once

#include <memory>
#include <string>

#include "core/file.h"
#include "core/result.h"
#include "core/types.h"

struct evp_pkey_st;

namespace bbox {

class PrivateKey {
 public:
  static PrivateKey generate();
  // `seed` is the 32 secret bytes of RFC 8032.
  static PrivateKey from_seed(ByteView seed);

  // Unencrypted PKCS #8 PEM, as `openssl genpkey -algorithm ed25519` writes it.
  static Result<PrivateKey> load(const Path& path);
  // Creates the file with mode 0600.
  Result<void> save(const Path& path) const;

  const PublicKey& public_key() const { return public_key_; }
  Bytes sign(ByteView message) const;

  evp_pkey_st* native() const { return key_.get(); }

 private:
  explicit PrivateKey(evp_pkey_st* owned);

  std::shared_ptr<evp_pkey_st> key_;
  PublicKey public_key_;
};

// Libraries differ on signatures that no honest signer makes, and all nodes must agree on them. So
// the first of these accepts exactly what the second does, only sooner.
bool verify_signature(const PublicKey& key, ByteView message, ByteView signature);
bool openssl_accepts(const PublicKey& key, ByteView message, ByteView signature);

// The public half of an OpenSSL key, if it is an Ed25519 key.
std::optional<PublicKey> public_key_of(const evp_pkey_st* key);

}  // namespace bbox

// TLS 1.3 in which both sides prove an Ed25519 key. The certificate is only a wrapper for that key:
// no authority signs it, and nothing in it but the key is looked at, so nothing expires.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "core/crypto/ed25519.h"

struct ssl_st;
struct ssl_ctx_st;

namespace bbox::net {

class Tls {
 public:
  // A handshake with a key that `accepts` turns down fails before any data is exchanged.
  using Pin = std::function<bool(const PublicKey&)>;

  Tls(const PrivateKey& key, Pin accepts);
  Tls(const Tls&) = delete;
  Tls& operator=(const Tls&) = delete;
  ~Tls();

  // For the sessions from now on.
  void use(const PrivateKey& key);

  // A new session, which the caller owns and must not let outlive this object in a handshake.
  ssl_st* new_session() const;

  static std::optional<PublicKey> remote_key(const ssl_st* session);

 private:
  Pin accepts_;
  ssl_ctx_st* context_;
};

}  // namespace bbox::net

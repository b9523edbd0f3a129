// Confidentiality, over OpenSSL: payload encryption, and messages for one recipient's eyes.
#pragma once

#include <optional>

#include "core/crypto/ed25519.h"
#include "core/types.h"

namespace bbox {

using SecretKey = FixedBytes<32, struct SecretKeyTag>;
// An X25519 public key.
using BoxKey = FixedBytes<32, struct BoxKeyTag>;

// HMAC-SHA-256.
SecretKey derive_key(const SecretKey& key, ByteView label);

// The key of one sensor's payloads. A stolen sensor therefore exposes only itself.
SecretKey payload_key(const SecretKey& group_key, const SensorId& sensor);
// ChaCha20, which is its own inverse.
Bytes crypt_payload(const SecretKey& key, const SensorId& sensor, uint32_t index, ByteView payload);

// An X25519 key pair.
class BoxOpener {
 public:
  // The same point as the Ed25519 key, so that a member needs only one key in the configuration.
  static BoxOpener of(const PrivateKey& identity);
  // Lets anyone write to the holders of a group key.
  static BoxOpener of(const SecretKey& group_key);

  const BoxKey& key() const { return key_; }
  // A key that only this opener's holder can derive.
  SecretKey derive(ByteView label) const { return derive_key(secret_, label); }
  // Nothing if the box is for another key or context, or has been altered.
  std::optional<Bytes> open(ByteView box, ByteView context) const;

 private:
  explicit BoxOpener(const SecretKey& secret);

  SecretKey secret_;
  BoxKey key_;
};

BoxKey box_key_of(const PublicKey& identity);

// A fresh X25519 key, then the message under ChaCha20-Poly1305 with `context` as associated data.
// Nothing if the recipient's key is not a usable point.
std::optional<Bytes> seal_box(const BoxKey& recipient, ByteView message, ByteView context);
// The same with `fresh` as that key's secret, which must serve for no other box.
std::optional<Bytes> seal_box(const BoxKey& recipient, ByteView message, ByteView context,
                              const SecretKey& fresh);

}  // namespace bbox

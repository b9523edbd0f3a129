// Signatures that cannot be carried to another purpose or another network.
#pragma once

#include <cstdint>

#include "core/crypto/ed25519.h"
#include "core/types.h"

namespace bbox::msp {

enum class Purpose : uint8_t {
  block,
  endorsement,
  approval,
  join,
  prepare,
  commit,
  checkpoint,
  view_change,
  new_view,
  status
};

// A private key, acting in one network.
class Identity {
 public:
  Identity(PrivateKey key, const NetworkId& network) : key_(std::move(key)), network_(network) {}

  const PrivateKey& private_key() const { return key_; }
  const PublicKey& key() const { return key_.public_key(); }
  const NetworkId& network() const { return network_; }

  // Signs the purpose's label, a zero byte, the network's id and `bytes`.
  Bytes sign(Purpose purpose, ByteView bytes) const;

 private:
  PrivateKey key_;
  NetworkId network_;
};

bool verify(const PublicKey& signer, const NetworkId& network, Purpose purpose, ByteView bytes,
            ByteView signature);

}  // namespace bbox::msp

// A sensor on a host. It signs with the code that firmware does.
#pragma once

#include <functional>
#include <vector>

#include "core/crypto/cipher.h"
#include "core/crypto/frame.h"
#include "sensor/signer.h"

namespace bbox::sim {

class Device {
 public:
  // Is told from time to time how many hashes are done.
  using Progress = std::function<void(uint32_t)>;

  // Costs `length` hashes. The flag kEncrypted needs the group key.
  Device(const ChainKey& seed, uint32_t length, uint8_t flags, const SecretKey& group_key = {},
         const Progress& progress = nullptr);

  // A state is a serialised SensorState. It holds the chain's secrets.
  static Result<Device> restore(ByteView state);
  Bytes state() const;
  // The same chain as a microcontroller stores it. Fails if it is too long for that.
  Result<Bytes> storage_image() const;

  Device(Device&&) = default;
  Device& operator=(Device&&) = default;
  ~Device() = default;

  const ChainKey& public_key() const { return public_key_; }
  uint32_t length() const { return length_; }
  uint8_t flags() const { return flags_; }
  // Requires a keyed device.
  TagKey tag_key() const;
  size_t max_payload_size() const { return sensor::max_payload_size(flags_); }
  uint32_t signatures_left() const { return signer_.signatures_left(); }

  // Requires a signature left, and a payload that fits a frame.
  Bytes sign(ByteView payload);

 private:
  Device(uint32_t length, uint8_t flags);

  // The signer points into its heap block, which a move keeps.
  std::vector<sensor::Pebble> pebbles_;
  sensor::Signer signer_;
  ChainKey public_key_;
  uint32_t length_;
  uint8_t flags_;
  SecretKey payload_key_;
};

}  // namespace bbox::sim

// The sensor library over a whole chain in seconds. A stand-in for SHA-256 adds one to a key, so
// that each key states its own depth.
#pragma once

#include <functional>
#include <vector>

#include "sensor-sim/memory_storage.h"
#include "sensor/sensor.h"

namespace bbox::test {

// Counts the writes to each cell.
class WearingStorage : public sim::MemoryStorage {
 public:
  using MemoryStorage::MemoryStorage;

  void write(uint16_t address, uint8_t value) override;

  const std::vector<uint32_t>& wear() const { return wear_; }
  uint64_t writes() const { return writes_; }

 private:
  std::vector<uint32_t> wear_ = std::vector<uint32_t>(sensor::kStorageSize);
  uint64_t writes_ = 0;
};

// A storage image of a chain of which `remaining` keys are unused.
Bytes image_of(uint32_t length, uint32_t remaining, uint8_t flags,
               const std::function<sensor::Pebble(uint32_t depth)>& key_at);

class ModelSensor {
 public:
  static Bytes image(uint32_t length, uint32_t remaining);

  // Starts it. `length` is that of the chain in the storage.
  ModelSensor(sensor::Storage& storage, uint32_t length);

  sensor::Status status() const { return status_; }
  // The index, or 0 with the reason in status(). Throws if the frame's key is not that index's.
  uint32_t sign();
  sensor::Status shut_down() { return sensor_.shut_down(); }

  // The chain steps of the start, or of the last signature.
  uint32_t hashes() const { return hashes_; }

 private:
  sensor::Sensor<> sensor_;
  uint32_t length_;
  uint32_t hashes_ = 0;
  sensor::Status status_ = sensor::Status::not_started;
};

// Every signature of the longest chain, and a start before each save.
struct Lifetime {
  struct Extreme {
    uint32_t amount = 0;
    uint32_t index = 0;  // of the signature, or of the first after the start
  };

  static Lifetime survey();

  uint32_t signatures = 0;
  uint32_t most_writes_to_a_cell = 0;
  Extreme start_hashes;
  Bytes slowest_start;  // the image
  // For each count of EEPROM writes from 0 up, the signature that hashes most besides.
  std::vector<Extreme> hashes_by_writes;
  // Among the signatures that hash most, the one that moves most pebbles.
  Extreme moving_pebbles;
};

}  // namespace bbox::test

// What firmware calls: start from storage, sign, shut down. Uses no heap and no exceptions.
//
// Whenever power fails, no index is used twice and the chain is not lost.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "checkpoint.h"
#include "counter.h"
#include "signer.h"
#include "storage_layout.h"

namespace bbox {
namespace sensor {

enum class Status : uint8_t {
  ok,
  not_started,
  unprovisioned,   // the storage holds no chain
  newer_format,    // a later release wrote it
  damaged,         // it fails its checksums
  chain_too_long,  // for this Sensor's pebbles
  worn_out,        // a cell no longer takes what is written
  spent,           // the chain has no signature left
  too_large,       // the payload for a frame, or the frame for the buffer
};

// What a sensor is given along with its chain, and never changes.
struct Identity {
  uint8_t flags;
  uint32_t length;
  uint8_t id[kIdSize];
  uint8_t payload_key[kKeySize];
};

// Fills `storage` with a chain of which `remaining` keys are unused. The pebbles lie where
// pebble_depth says. Whatever it held is lost.
Status provision(Storage& storage, const Identity& identity, const Pebble* pebbles,
                 uint32_t remaining);

// A Sensor without the room for its pebbles.
class BasicSensor {
 public:
  // Indexes are reserved in storage before use: one after a start, then twice as many each time up
  // to this. A power failure skips the rest of a reservation.
  static constexpr uint8_t kMaxReservation = 64;

  struct Signed {
    Status status;
    size_t size;  // of the frame; 0 unless the status is ok
  };

  BasicSensor(const BasicSensor&) = delete;
  BasicSensor& operator=(const BasicSensor&) = delete;

  // Rebuilds the chain's state, which can take thousands of hashes. Writes nothing.
  Status start();

  // Writes the next frame, of frame_size(flags, size) bytes. The payload may lie within `frame`.
  // Uses no key unless it succeeds. Some calls also write to storage, and take longer.
  Signed sign(const uint8_t* payload, size_t size, uint8_t* frame, size_t capacity);

  // Gives back the indexes that are reserved, so that the next start skips none. If the power stays
  // on after all, signing may go on.
  Status shut_down();

  uint32_t signatures_left() const { return signer_.signatures_left(); }

 protected:
  BasicSensor(Storage& storage, Pebble* pebbles, uint8_t places, KeyedHash hash);
  ~BasicSensor() = default;

 private:
  Status load();
  bool reserve();

  Storage& storage_;
  Signer signer_;
  Checkpoint checkpoint_;
  Counter unreserved_;  // keys; never more than signer_.keys_left()
  uint8_t places_;
  uint8_t next_reservation_ = 1;
  Status status_ = Status::not_started;
};

// Takes 32 bytes of RAM for each bit of MaxLength. The storage must outlive it.
template <uint32_t MaxLength = kMaxStoredChainLength>
class Sensor : public BasicSensor {
 public:
  explicit Sensor(Storage& storage, KeyedHash hash = portable_hash)
      : BasicSensor(storage, room_, pebbles_for(MaxLength), hash) {}

 private:
  Pebble room_[pebbles_for(MaxLength)] = {};
};

}  // namespace sensor
}  // namespace bbox

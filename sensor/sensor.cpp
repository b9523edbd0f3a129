#include "sensor.h"

#include <string.h>

#include "record.h"

namespace bbox {
namespace sensor {

static_assert(Checkpoint::kInterval % BasicSensor::kMaxReservation == 0,
              "a reservation must end where a save is due");

Status provision(Storage& storage, const Identity& identity, const Pebble* pebbles,
                 uint32_t remaining) {
  if (identity.length > kMaxStoredChainLength) return Status::chain_too_long;
  // The magic goes first and the checksum comes last, so that half a chain never starts.
  RecordWriter erased(storage, 0);
  erased.word(0xffffffff);
  Checkpoint checkpoint(storage);
  if (!erased.succeeded() || !checkpoint.format() || !checkpoint.save(pebbles, remaining) ||
      !Counter(storage).format(remaining)) {
    return Status::worn_out;
  }
  RecordWriter header(storage, 0);
  header.word(kStorageMagic);
  header.byte(kStorageVersion);
  header.byte(identity.flags);
  header.word(identity.length);
  header.bytes(identity.id, kIdSize);
  header.bytes(identity.payload_key, kKeySize);
  header.word(header.checksum());
  return header.succeeded() ? Status::ok : Status::worn_out;
}

BasicSensor::BasicSensor(Storage& storage, Pebble* pebbles, uint8_t places, KeyedHash hash)
    : storage_(storage),
      signer_(pebbles, hash),
      checkpoint_(storage),
      unreserved_(storage),
      places_(places) {}

Status BasicSensor::start() {
  next_reservation_ = 1;
  status_ = load();
  return status_ == Status::ok && signatures_left() == 0 ? Status::spent : status_;
}

Status BasicSensor::load() {
  RecordReader header(storage_, 0);
  if (header.word() != kStorageMagic) return Status::unprovisioned;
  if (header.byte() > kStorageVersion) return Status::newer_format;
  const uint8_t flags = header.byte();
  const uint32_t length = header.word();
  uint8_t id[kIdSize];
  header.bytes(id, kIdSize);
  header.skip(kKeySize);
  if (!header.ends_intact()) return Status::damaged;
  if (!are_known_flags(flags)) return Status::newer_format;
  if (length > kMaxStoredChainLength || pebbles_for(length) > places_)
    return Status::chain_too_long;

  if (!unreserved_.load() || unreserved_.value() > length) return Status::damaged;
  const uint32_t remaining = unreserved_.value();
  if (!checkpoint_.restore(signer_.chain().pebbles(), remaining, signer_.chain().hash()))
    return Status::damaged;
  signer_.resume(id, length, flags, length - remaining);
  return Status::ok;
}

BasicSensor::Signed BasicSensor::sign(const uint8_t* payload, size_t size, uint8_t* frame,
                                      size_t capacity) {
  if (status_ != Status::ok) return {status_, 0};
  if (signatures_left() == 0) return {Status::spent, 0};
  const size_t total = frame_size(signer_.flags(), size);
  if (size > max_payload_size(signer_.flags()) || total > capacity) return {Status::too_large, 0};
  if (signer_.keys_left() == unreserved_.value() && !reserve()) {
    status_ = Status::worn_out;
    return {status_, 0};
  }
  // The payload key borrows the place of the chain key, which spares the stack and then erases it.
  uint8_t* const payload_key = frame + total - kKeySize;
  uint8_t* const body = frame + header_size(signer_.flags());
  if (size > 0) memmove(body, payload, size);
  if ((signer_.flags() & kEncrypted) != 0)
    read_bytes(storage_, kPayloadKeyAddress, payload_key, kKeySize);
  return {Status::ok, signer_.sign(body, size, frame, capacity, payload_key)};
}

// No reservation passes a point where a save is due until that save is finished. However often
// power fails, a start is therefore at most one interval from a whole checkpoint.
bool BasicSensor::reserve() {
  const uint32_t remaining = signer_.keys_left();
  if (remaining % Checkpoint::kInterval == 0 &&
      !checkpoint_.save(signer_.chain().pebbles(), remaining))
    return false;
  const auto most = static_cast<uint8_t>((remaining - 1) % kMaxReservation + 1);
  const uint8_t count = next_reservation_ < most ? next_reservation_ : most;
  if (next_reservation_ < kMaxReservation) next_reservation_ *= 2;
  return unreserved_.set(remaining - count);
}

Status BasicSensor::shut_down() {
  if (status_ != Status::ok) return status_;
  next_reservation_ = 1;
  const uint32_t remaining = signer_.keys_left();
  if (remaining != unreserved_.value() && !unreserved_.set(remaining)) status_ = Status::worn_out;
  return status_;
}

}  // namespace sensor
}  // namespace bbox

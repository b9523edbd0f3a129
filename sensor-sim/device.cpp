#include "sensor-sim/device.h"

#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"
#include "core/proto/files.pb.h"
#include "core/result.h"
#include "sensor-sim/memory_storage.h"
#include "sensor/sensor.h"

namespace bbox::sim {

Device::Device(uint32_t length, uint8_t flags)
    : pebbles_(sensor::pebbles_for(length)),
      signer_(pebbles_.data(), host_keyed_hash),
      length_(length),
      flags_(flags) {}

Device::Device(const ChainKey& seed, uint32_t length, uint8_t flags, const SecretKey& group_key,
               const Progress& progress)
    : Device(length, flags) {
  // Signer::start would do, but a long run of hashes is quicker when it stays in the registers.
  constexpr uint32_t kStride = 1 << 18;
  Anchor cursor{length, seed};
  const auto key_at = [&](uint32_t index) {
    while (cursor.index > index) {
      cursor = cursor.at(cursor.index - std::min(cursor.index - index, kStride));
      if (progress) progress(length - cursor.index);
    }
    return cursor.key;
  };
  for (uint8_t place = sensor::pebbles_for(length); place-- > 0;) {
    if (const uint32_t depth = sensor::pebble_depth(length, place); depth != sensor::kNoDepth)
      std::ranges::copy(key_at(length - depth).bytes, std::begin(pebbles_[place].key));
  }
  public_key_ = key_at(0);
  signer_.resume(public_key_.data(), length, flags, 0);
  if ((flags & sensor::kEncrypted) != 0)
    payload_key_ = payload_key(group_key, sensor_id_of(public_key_));
}

Result<Device> Device::restore(ByteView state) {
  const pb::SensorState fields = decode<pb::SensorState>(state).value_or(pb::SensorState());
  const auto is_key = [](const Bytes& bytes) { return bytes.size() == ChainKey::kSize; };
  const auto& pebbles = fields.pebbles();
  if (!is_key(fields.public_key()) || !is_key(fields.payload_key()) ||
      !sensor::are_known_flags(fields.flags()) || fields.index() > fields.length() ||
      pebbles.size() != sensor::pebbles_for(fields.length()) ||
      !std::ranges::all_of(pebbles, [&](const auto& pebble) { return is_key(pebble.key()); })) {
    return fail("the sensor's state is malformed");
  }
  Device device(fields.length(), static_cast<uint8_t>(fields.flags()));
  device.public_key_ = ChainKey::read(fields.public_key());
  device.payload_key_ = SecretKey::read(fields.payload_key());
  for (size_t i = 0; i < device.pebbles_.size(); ++i) {
    std::ranges::copy(pebbles[static_cast<int>(i)].key(), std::begin(device.pebbles_[i].key));
  }
  device.signer_.resume(device.public_key_.data(), device.length_, device.flags_, fields.index());
  return device;
}

Bytes Device::state() const {
  pb::SensorState fields;
  fields.set_public_key(public_key_.copy());
  fields.set_length(length_);
  fields.set_flags(flags_);
  fields.set_index(signer_.next_index() - 1);
  fields.set_payload_key(payload_key_.copy());
  for (const sensor::Pebble& pebble : pebbles_)
    fields.add_pebbles()->set_key(Bytes(view_of(std::data(pebble.key), sensor::kKeySize)));
  return fields.SerializeAsString();
}

Result<Bytes> Device::storage_image() const {
  sensor::Identity identity{flags_, length_, {}, {}};
  std::ranges::copy(sensor_id_of(public_key_).bytes, std::begin(identity.id));
  std::ranges::copy(payload_key_.bytes, std::begin(identity.payload_key));
  MemoryStorage storage;
  const sensor::Status status =
      sensor::provision(storage, identity, pebbles_.data(), signer_.keys_left());
  if (status == sensor::Status::chain_too_long)
    return fail("an EEPROM holds a chain of at most {} keys", sensor::kMaxStoredChainLength);
  BBOX_CHECK(status == sensor::Status::ok);
  return storage.image();
}

TagKey Device::tag_key() const {
  BBOX_CHECK(sensor::is_keyed(flags_) && signer_.keys_left() > 0);
  TagKey key;
  sensor::derive_tag_key(std::data(pebbles_[sensor::pebbles_for(signer_.keys_left()) - 1].key),
                         key.data());
  return key;
}

Bytes Device::sign(ByteView payload) {
  Bytes frame(sensor::frame_size(flags_, payload.size()), '\0');
  BBOX_CHECK(signer_.sign(octets(payload), payload.size(), writable_octets(frame), frame.size(),
                          payload_key_.data()) == frame.size());
  return frame;
}

}  // namespace bbox::sim

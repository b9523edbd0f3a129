#include "sensor-sim/device.h"

#include "core/frame.h"
#include "core/proto/files.pb.h"
#include "core/result.h"
#include "core/sha256.h"

namespace bbox::sim {

Device::Device(uint32_t length, uint8_t flags)
    : pebbles_(sensor::pebbles_for(length)),
      signer_(pebbles_.data(), host_keyed_hash),
      length_(length),
      flags_(flags) {}

Device::Device(const ChainKey& seed, uint32_t length, uint8_t flags, const SecretKey& group_key)
    : Device(length, flags) {
  signer_.start(seed.data(), length, flags, public_key_.data());
  if ((flags & sensor::kEncrypted) != 0)
    payload_key_ = payload_key(group_key, sensor_id_of(public_key_));
}

Result<Device> Device::restore(ByteView state) {
  const pb::SensorState fields = decode<pb::SensorState>(state).value_or(pb::SensorState());
  const auto is_key = [](const Bytes& bytes) { return bytes.size() == ChainKey::kSize; };
  const auto& pebbles = fields.pebbles();
  if (!is_key(fields.public_key()) || !is_key(fields.disclosed()) ||
      !is_key(fields.payload_key()) || fields.index() > fields.length() ||
      pebbles.size() != sensor::pebbles_for(fields.length()) ||
      !std::ranges::all_of(pebbles, [&](const auto& pebble) {
        return is_key(pebble.key()) && pebble.hashes_left() < fields.length();
      })) {
    return fail("the sensor's state is malformed");
  }
  Device device(fields.length(), static_cast<uint8_t>(fields.flags() & sensor::kKnownFlags));
  device.public_key_ = ChainKey::read(fields.public_key());
  device.payload_key_ = SecretKey::read(fields.payload_key());
  for (size_t i = 0; i < device.pebbles_.size(); ++i) {
    std::ranges::copy(pebbles[static_cast<int>(i)].key(), std::begin(device.pebbles_[i].key));
    device.pebbles_[i].hashes_left = pebbles[static_cast<int>(i)].hashes_left();
  }
  device.signer_.resume(device.public_key_.data(), device.length_, device.flags_, fields.index(),
                        octets(fields.disclosed()));
  return device;
}

Bytes Device::state() const {
  pb::SensorState fields;
  fields.set_public_key(public_key_.copy());
  fields.set_length(length_);
  fields.set_flags(flags_);
  fields.set_index(signer_.next_index() - 1);
  fields.set_disclosed(Bytes(view_of(signer_.disclosed(), sensor::kKeySize)));
  fields.set_payload_key(payload_key_.copy());
  for (const sensor::Pebble& pebble : pebbles_) {
    auto& saved = *fields.add_pebbles();
    saved.set_key(Bytes(view_of(std::data(pebble.key), sensor::kKeySize)));
    saved.set_hashes_left(pebble.hashes_left);
  }
  return fields.SerializeAsString();
}

Bytes Device::sign(ByteView payload) {
  Bytes encrypted;
  if ((flags_ & sensor::kEncrypted) != 0) {
    encrypted =
        crypt_payload(payload_key_, sensor_id_of(public_key_), signer_.next_index(), payload);
    payload = encrypted;
  }
  Bytes frame(sensor::frame_size(flags_, payload.size()), '\0');
  BBOX_CHECK(signer_.sign(octets(payload), payload.size(), writable_octets(frame), frame.size()) ==
             frame.size());
  return frame;
}

}  // namespace bbox::sim

#include "sensor-sim/device.h"

#include "core/result.h"
#include "core/sha256.h"

namespace bbox::sim {

Device::Device(const ChainKey& seed, uint32_t length, uint8_t flags)
    : pebbles_(sensor::pebbles_for(length)),
      signer_(pebbles_.data(), host_keyed_hash),
      length_(length),
      flags_(flags) {
  signer_.start(seed.data(), length, flags, public_key_.data());
}

Bytes Device::sign(ByteView payload) {
  Bytes frame(sensor::frame_size(flags_, payload.size()), '\0');
  BBOX_CHECK(signer_.sign(octets(payload), payload.size(), writable_octets(frame), frame.size()) ==
             frame.size());
  return frame;
}

}  // namespace bbox::sim

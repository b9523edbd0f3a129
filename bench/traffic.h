// Sensors that take turns, each reading 50 bytes of JSON.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/random.h"
#include "sensor-sim/device.h"

namespace bbox::bench {

class Traffic {
 public:
  static constexpr size_t kPayloadSize = 50;

  // With chains just long enough for so many frames in all. With `noise`, a reading is so many
  // random bytes instead.
  Traffic(size_t sensors, size_t frames, uint8_t flags = 0, size_t noise = 0);

  // If set, it gives the payload of each frame in turn, which must have `noise` bytes.
  std::function<Bytes(size_t)> payload_of;

  size_t sensors() const { return devices_.size(); }
  sim::Device& device(size_t number) { return devices_[number]; }
  // Sensors are named by their numbers.
  std::string table(size_t first, size_t count, size_t step) const;

  // The next frames, back to back. They have one size.
  Bytes sign(size_t frames);
  size_t frame_size() const {
    return sensor::frame_size(flags_, noise_ > 0 ? noise_ : kPayloadSize);
  }

 private:
  std::vector<sim::Device> devices_;
  uint8_t flags_;
  size_t noise_;
  size_t signed_ = 0;
  Random random_{1};
};

}  // namespace bbox::bench

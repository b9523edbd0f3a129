// What someone with a radio can do to a fleet, for trying out one's own cluster.
#pragma once

#include <deque>
#include <string_view>
#include <vector>

#include "core/random.h"
#include "sensor-sim/device.h"

namespace bbox::sim {

enum class Attack : uint8_t {
  none,
  echo,     // follows each frame with an altered copy
  replace,  // keeps every tenth frame from the peers, and sends an altered copy in its place
  replay,   // sends each frame again, and an old one
  clone,    // has stolen the sensor's state, and signs payloads of its own
  flood,    // sends forged frames with large gaps, unknown ids, echoes and garbage
};

Result<Attack> parse_attack(std::string_view name);

// The payload of all that an attacker makes up.
constexpr std::string_view kForgedPayload = "forged";

// The same index and key with another payload: all it takes is to overhear the frame. The seal
// stays as it was, since its key is still secret.
Bytes altered(ByteView frame, ByteView payload);

class Attacker {
 public:
  struct Relay {
    // What the peers get for the sensor's index: its own frame, or a replacement.
    Bytes first;
    std::vector<Bytes> more;
  };

  // A flood has `flood_ratio` hostile frames for each true one.
  Attacker(Attack attack, double flood_ratio, uint64_t seed)
      : attack_(attack), flood_ratio_(flood_ratio), random_(seed) {}

  // Has the device sign, and does its worst.
  Relay intercept(Device& device, ByteView payload);

  uint64_t hostile_frames() const { return hostile_frames_; }

 private:
  Bytes flood_frame(const Device& device, const Bytes& overheard);

  Attack attack_;
  double flood_ratio_;
  double owed_ = 0;
  Random random_;
  std::deque<Bytes> recording_;
  uint64_t hostile_frames_ = 0;
};

}  // namespace bbox::sim

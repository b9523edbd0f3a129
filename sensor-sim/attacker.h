// What someone with a radio can do to a fleet, for trying out one's own cluster.
#pragma once

#include <deque>
#include <map>
#include <string_view>
#include <vector>

#include "core/crypto/frame.h"
#include "core/random.h"
#include "sensor-sim/audience.h"
#include "sensor-sim/device.h"

namespace bbox::sim {

enum class Attack : uint8_t {
  none,
  echo,     // follows each frame with an altered copy
  replace,  // keeps every tenth frame from the peers, and sends an altered copy in its place
  replay,   // sends each frame again, and an old one
  clone,    // has stolen the sensor's state, and signs payloads of its own
  flood,    // sends forged frames with large gaps, unknown ids, echoes and garbage
  // The rest strike at every tenth index, but for `ahead`.
  fill,     // a listener: the sensor skips the index, and it sends a well-sealed fake afterwards
  outrank,  // a listener: only one peer hears two frames, and the others get a fake of the first
  jam,      // keeps two frames from every peer, and sends a fake of the first before the second
  peer,   // makes one peer say what a liar would: that a fake came in time, and the true frame late
  ahead,  // a clone that runs one index ahead of its sensor
};

// All but `none`.
std::string attack_names(std::string_view separator);
Result<Attack> parse_attack(std::string_view name);

// The payload of all that an attacker makes up.
constexpr std::string_view kForgedPayload = "forged";

// Each of these three makes a keyed frame with a wrong tag, unless it is given the tag key.

// The same index and key with another payload: all it takes is to overhear the frame. The seal
// stays as it was, since its key is still secret.
Bytes altered(ByteView frame, ByteView payload, const TagKey& tag_key = {});

// A well-sealed frame for the index just below this key.
Bytes frame_below(const Anchor& next, const SensorId& sensor, uint8_t flags, ByteView payload,
                  const TagKey& tag_key = {});
// The same for any index below that of a frame that has been overheard.
Bytes forged(ByteView later_frame, uint32_t index, ByteView payload, const TagKey& tag_key = {});

class Attacker {
 public:
  struct Aimed {
    Bytes frame;
    Audience audience = Audience::all;
  };

  struct Relay {
    // What the peers get for the sensor's index: its own frame, a replacement, or nothing yet.
    Bytes first;
    std::vector<Bytes> more;
    // Sent after those. They account for so many indexes that had no `first`.
    std::vector<Aimed> aimed;
    uint32_t released = 0;
  };

  // A flood has `flood_ratio` hostile frames for each true one.
  Attacker(Attack attack, double flood_ratio, uint64_t seed)
      : attack_(attack), flood_ratio_(flood_ratio), random_(seed) {}

  // Has the device sign, and does its worst.
  Relay intercept(Device& device, ByteView payload);

  // Makes a flood of nothing but forged frames that reach far down the chain.
  void flood_with_gaps_only() { only_gaps_ = true; }

  uint64_t hostile_frames() const { return hostile_frames_; }

 private:
  void strike(const Device& device, Relay& relay);
  Bytes flood_frame(const Device& device, const Bytes& overheard);

  Attack attack_;
  double flood_ratio_;
  bool only_gaps_ = false;
  double owed_ = 0;
  Random random_;
  std::deque<Bytes> recording_;
  // Frames that wait for their sensor's next.
  std::map<SensorId, Bytes> held_;
  uint64_t hostile_frames_ = 0;
};

}  // namespace bbox::sim

#include "bench/traffic.h"

#include "core/crypto/sha256.h"

namespace bbox::bench {

Traffic::Traffic(size_t sensors, size_t frames, uint8_t flags, size_t noise)
    : flags_(flags), noise_(noise) {
  devices_.reserve(sensors);
  for (size_t number = 0; number < sensors; ++number) {
    const ChainKey seed{sha256({"sensor ", std::to_string(number)}).bytes};
    devices_.emplace_back(seed, static_cast<uint32_t>(frames / sensors + 2), flags);
  }
}

std::string Traffic::table(size_t first, size_t count, size_t step) const {
  const bool keyed = sensor::is_keyed(flags_);
  std::string table = fmt::format("name,public_key,length,sealed{}\n", keyed ? ",tag_key" : "");
  for (size_t number = first; number < std::min(first + count * step, sensors()); number += step) {
    const sim::Device& device = devices_[number];
    table += fmt::format("{},{},{},{}{}\n", number, device.public_key().hex(), device.length(),
                         flags_ != 0, keyed ? "," + device.tag_key().hex() : "");
  }
  return table;
}

Bytes Traffic::sign(size_t frames) {
  Bytes signed_frames;
  signed_frames.reserve(frames * frame_size());
  for (const size_t end = signed_ + frames; signed_ < end; ++signed_) {
    const size_t number = signed_ % sensors();
    if (payload_of) {
      signed_frames += devices_[number].sign(payload_of(signed_));
      continue;
    }
    const std::string payload = fmt::format(
        R"({{"uptime":{:07},"celsius":{}.{:03},"volts":3.{:04}}})",
        1'000'000 + (mix(number) % 8'000'000 + signed_ / sensors()) % 9'000'000,
        40 + mix(number) % 50 + random_.below(4), random_.below(1'000), 2'500 + random_.below(600));
    BBOX_CHECK(payload.size() == kPayloadSize);
    signed_frames += devices_[number].sign(noise_ > 0 ? random_.bytes(noise_) : payload);
  }
  return signed_frames;
}

}  // namespace bbox::bench

#include "sensor-sim/attacker.h"

#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"

namespace bbox::sim {
namespace {

constexpr size_t kRecordingLength = 1'000;

Bytes signed_with(const SensorId& sensor, uint8_t flags, const Anchor& anchor, Content content) {
  Bytes bytes(sensor::kHeaderSize, '\0');
  sensor::write_header(flags, sensor.data(), anchor.index,
                       static_cast<uint8_t>(content.payload.size()), writable_octets(bytes));
  bytes.append(content.payload).append(content.seal);
  return bytes + sha256({bytes, descend(anchor.key, 1).view()}).copy() + anchor.key.copy();
}

}  // namespace

Result<Attack> parse_attack(std::string_view name) {
  constexpr std::array<std::string_view, 6> kNames{"none",   "echo",  "replace",
                                                   "replay", "clone", "flood"};
  const auto* const found = std::ranges::find(kNames, name);
  if (found == kNames.end())
    return fail("\"{}\" is not one of echo, replace, replay, clone, flood", name);
  return static_cast<Attack>(found - kNames.begin());
}

Bytes altered(ByteView frame, ByteView payload) {
  const Frame original(frame);
  return signed_with(original.sensor(), original.flags(), original.anchor(),
                     {payload, original.content().seal});
}

Attacker::Relay Attacker::intercept(Device& device, ByteView payload) {
  Relay relay;
  if (attack_ == Attack::clone)
    relay.more.push_back(Device::restore(device.state())->sign(kForgedPayload));
  relay.first = device.sign(payload);
  if (attack_ == Attack::replay || attack_ == Attack::flood) {
    if (recording_.size() == kRecordingLength) recording_.pop_front();
    recording_.push_back(relay.first);
  }

  if (attack_ == Attack::echo) {
    relay.more.push_back(altered(relay.first, kForgedPayload));
  } else if (attack_ == Attack::replace && Frame(relay.first).index() % 10 == 2) {
    relay.first = altered(relay.first, kForgedPayload);
    ++hostile_frames_;
  } else if (attack_ == Attack::replay) {
    relay.more = {relay.first, recording_[random_.below(recording_.size())]};
  } else if (attack_ == Attack::flood) {
    for (owed_ += flood_ratio_; owed_ >= 1; --owed_)
      relay.more.push_back(flood_frame(device, relay.first));
    // Garbage spoils the rest of its datagram, so it goes last.
    if (!relay.more.empty())
      relay.more.back() = random_.bytes(1 + random_.below(sensor::kHeaderSize - 1));
  }
  hostile_frames_ += relay.more.size();
  return relay;
}

Bytes Attacker::flood_frame(const Device& device, const Bytes& overheard) {
  const Frame frame(overheard);
  const uint64_t kind = random_.below(4);
  if (kind == 0) return recording_[random_.below(recording_.size())];
  const SensorId sensor =
      kind == 1 ? SensorId::read(random_.bytes(SensorId::kSize)) : frame.sensor();
  // Half of the gaps are short enough to be checked on the spot, and half reach far down the chain.
  const uint64_t room = std::max<uint64_t>(1, device.signatures_left());
  const auto index = static_cast<uint32_t>(
      frame.index() + 1 + random_.below(kind == 2 ? std::min<uint64_t>(room, 10'000) : room));
  return signed_with(sensor, frame.flags(), {index, ChainKey::read(random_.bytes(ChainKey::kSize))},
                     {kForgedPayload, frame.content().seal});
}

}  // namespace bbox::sim

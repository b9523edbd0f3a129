#include "sensor-sim/attacker.h"

#include "core/crypto/sha256.h"
#include "core/strings.h"

namespace bbox::sim {
namespace {

constexpr size_t kRecordingLength = 1'000;
constexpr std::array<std::string_view, 11> kAttackNames{"none",  "echo",  "replace", "replay",
                                                        "clone", "flood", "fill",    "outrank",
                                                        "jam",   "peer",  "ahead"};

}  // namespace

std::string attack_names(std::string_view separator) {
  return join(std::vector<std::string>(kAttackNames.begin() + 1, kAttackNames.end()), separator);
}

Result<Attack> parse_attack(std::string_view name) {
  const auto* const found = std::ranges::find(kAttackNames, name);
  if (found == kAttackNames.end()) return fail("\"{}\" is not one of {}", name, attack_names(", "));
  return static_cast<Attack>(found - kAttackNames.begin());
}

Bytes altered(ByteView frame, ByteView payload, const TagKey& tag_key) {
  const Frame original(frame);
  return make_frame(original.sensor(), original.flags(), original.anchor(),
                    {payload, original.content().seal}, tag_key);
}

Bytes frame_below(const Anchor& next, const SensorId& sensor, uint8_t flags, ByteView payload,
                  const TagKey& tag_key) {
  const Digest seal =
      sha256({header_and_payload(sensor, flags, next.index - 1, payload), next.key.view()});
  const size_t seal_size = (flags & sensor::kSealed) != 0 ? sensor::kSealSize : 0;
  return make_frame(sensor, flags, next.at(next.index - 1),
                    {payload, seal.view().substr(0, seal_size)}, tag_key);
}

Bytes forged(ByteView later_frame, uint32_t index, ByteView payload, const TagKey& tag_key) {
  const Frame later(later_frame);
  return frame_below(later.anchor().at(index + 1), later.sensor(), later.flags(), payload, tag_key);
}

Attacker::Relay Attacker::intercept(Device& device, ByteView payload) {
  Relay relay;
  if (attack_ == Attack::clone)
    relay.more.push_back(Device::restore(device.state())->sign(kForgedPayload));
  relay.first = device.sign(payload);
  if (attack_ == Attack::ahead && device.signatures_left() > 0) {
    relay.aimed = {{Device::restore(device.state())->sign(kForgedPayload)},
                   {std::exchange(relay.first, {})}};
    relay.released = 1;
    ++hostile_frames_;
  } else if (attack_ >= Attack::fill && attack_ <= Attack::peer) {
    strike(device, relay);
  }
  if (attack_ == Attack::replay || attack_ == Attack::flood) {
    if (recording_.size() == kRecordingLength) recording_.pop_front();
    recording_.push_back(relay.first);
  }

  if (attack_ == Attack::echo) {
    relay.more.push_back(altered(relay.first, kForgedPayload));
  } else if (attack_ == Attack::replace && Frame(relay.first).index() % 10 == 2) {
    relay.first = altered(relay.first, kForgedPayload);
    if (sensor::is_keyed(device.flags())) relay.aimed = {{std::exchange(relay.first, {})}};
    ++hostile_frames_;
  } else if (attack_ == Attack::replay) {
    relay.more = {relay.first, recording_[random_.below(recording_.size())]};
  } else if (attack_ == Attack::flood) {
    for (owed_ += flood_ratio_; owed_ >= 1; --owed_)
      relay.more.push_back(flood_frame(device, relay.first));
    // Garbage spoils the rest of its datagram, so it goes last.
    if (!relay.more.empty() && !only_gaps_)
      relay.more.back() = random_.bytes(1 + random_.below(sensor::kHeaderSize - 1));
  }
  hostile_frames_ += relay.more.size();
  return relay;
}

// A fake needs the key of the frame after it, so the true frame waits for that one.
void Attacker::strike(const Device& device, Relay& relay) {
  const SensorId sensor = Frame(relay.first).sensor();
  const uint32_t index = Frame(relay.first).index();
  if (index % 10 == 2) held_[sensor] = std::exchange(relay.first, {});
  if (index % 10 != 3 || !held_.contains(sensor)) return;
  const Bytes genuine = std::move(held_.extract(sensor).mapped());
  const Bytes next = std::exchange(relay.first, {});
  const bool has_tag_key = attack_ == Attack::peer && sensor::is_keyed(device.flags());
  const Bytes fake =
      forged(next, index - 1, kForgedPayload, has_tag_key ? device.tag_key() : TagKey());
  using enum Audience;
  if (attack_ == Attack::fill) relay.aimed = {{next}, {fake}};
  if (attack_ == Attack::jam) relay.aimed = {{fake}, {next}};
  if (attack_ == Attack::outrank) relay.aimed = {{genuine, first}, {fake, others}, {next}};
  if (attack_ == Attack::peer)
    relay.aimed = {{genuine, others}, {fake, first}, {next}, {genuine, first}};
  // Peers take no fake without the tag key, so an index that the sensor skipped stays empty.
  const bool empty =
      sensor::is_keyed(device.flags()) && (attack_ == Attack::fill || attack_ == Attack::jam);
  relay.released = empty ? 1 : 2;
  ++hostile_frames_;
}

Bytes Attacker::flood_frame(const Device& device, const Bytes& overheard) {
  const Frame frame(overheard);
  const uint64_t kind = only_gaps_ ? 3 : random_.below(4);
  if (kind == 0) return recording_[random_.below(recording_.size())];
  const SensorId sensor =
      kind == 1 ? SensorId::read(random_.bytes(SensorId::kSize)) : frame.sensor();
  // Half of the gaps are short enough to be checked on the spot, and half reach far down the chain.
  const uint64_t room = std::max<uint64_t>(1, device.signatures_left());
  const auto index = static_cast<uint32_t>(
      frame.index() + 1 + random_.below(kind == 2 ? std::min<uint64_t>(room, 10'000) : room));
  return make_frame(sensor, frame.flags(), {index, ChainKey::read(random_.bytes(ChainKey::kSize))},
                    {kForgedPayload, frame.content().seal});
}

}  // namespace bbox::sim

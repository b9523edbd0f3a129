#include "tests/simulation/air_adversary.h"

#include "core/crypto/sha256.h"

namespace bbox::test {

ChainSensor::ChainSensor(std::string name, uint32_t length, uint8_t flags)
    : name(std::move(name)), flags(flags), keys(length + 1) {
  keys.back() = ChainKey{sha256({"seed", this->name}).bytes};
  tag_key.bytes = sha256({"tag key", this->name}).bytes;
  for (uint32_t at = length; at > 0; --at) keys[at - 1] = descend(keys[at], 1);
}

Bytes ChainSensor::frame(uint32_t at, ByteView payload) const {
  return sim::frame_below({at + 1, keys.at(at + 1)}, id(), flags, payload, tag_key);
}

void AirAdversary::carry(ChainSensor& sensor, uint32_t skipped) {
  sensor.index += skipped + 1;
  const Bytes frame = sensor.frame(sensor.index, fmt::format("true {}", sensor.index));
  log_.sent_by_sensor(Frame(frame));
  ++tally_["true frames"];
  Names in_range;
  for (const auto& [peer, chance] : sensor.coverage) {
    if (random_.chance(chance)) in_range.push_back(peer);
  }
  if (random_.chance(skipped > 0 ? 0.7 : zeal_) && sensor.index > 1) {
    attack(sensor, frame, in_range, skipped);
  } else {
    send(frame, in_range);
  }
}

void AirAdversary::attack(const ChainSensor& sensor, const Bytes& frame, const Names& in_range,
                          uint32_t skipped) {
  Names everyone;
  for (const auto& [peer, chance] : sensor.coverage) everyone.push_back(peer);
  const uint64_t kind = skipped > 0 ? 0 : 1 + random_.below(8);
  if (kind == 0) {
    ++tally_["attacks: a skipped gap is filled"];
    withhold(sensor, frame, in_range, some_of(everyone, 0.4), std::min(skipped, 6U));
  } else if (kind <= 2) {
    ++tally_["attacks: some peers get a fake in place of the next frame"];
    withhold(sensor, frame, in_range, some_of(everyone, 0.5), 1);
  } else if (kind == 3) {
    ++tally_["attacks: all peers get a fake before the next frame"];
    withhold(sensor, frame, in_range, everyone, 1);
  } else if (kind == 4) {
    echo(sensor, frame, in_range);
  } else if (kind == 5) {
    ++tally_["attacks: a frame is delayed"];
    send_within(random_.chance(0.5) ? 300ms : 6s, frame, in_range);
  } else if (kind == 6) {
    ++tally_["attacks: a fake of an old reading"];
    send(frame, in_range);
    send_fake(
        sensor,
        static_cast<uint32_t>(sensor.index - 1 - random_.below(std::min(sensor.index - 1, 100U))),
        some_of(everyone, 0.6));
  } else if (kind == 7 && sensor.cloned && sensor.index + 2 < sensor.length()) {
    ++tally_["attacks: a clone runs ahead"];
    send_fake(sensor, sensor.index + 1, some_of(everyone, 0.8));
    send(frame, in_range);
  } else if (kind == 8 && sensor.flooded) {
    ++tally_["attacks: a forged gap"];
    const Anchor junk{sensor.length(), ChainKey::read(random_.bytes(ChainKey::kSize))};
    cluster_.broadcast(
        sim::frame_below(junk, sensor.id(), sensor.flags, "junk", sensor.guessed_key()),
        some_of(everyone, 0.7));
    send(frame, in_range);
  } else {
    ++tally_["attacks: a frame is withheld"];
    send(frame, some_of(in_range, 0.3));
  }
}

void AirAdversary::echo(const ChainSensor& sensor, const Bytes& frame, const Names& in_range) {
  const bool first = random_.chance(0.5);
  ++tally_[first ? "attacks: altered copies before the frame"
                 : "attacks: altered copies after the frame"];
  if (!first) send(frame, in_range);
  const Names victims = some_of(in_range, 0.7);
  for (uint64_t copies = random_.chance(0.8) ? 1 : 7 + random_.below(4); copies > 0; --copies)
    send_forgery(sensor, altered(frame, fake_payload(), sensor.guessed_key()), victims);
  if (first) send(frame, in_range);
}

void AirAdversary::withhold(const ChainSensor& sensor, const Bytes& frame, const Names& in_range,
                            const Names& victims, uint32_t fakes) {
  Names others = in_range;
  std::erase_if(others,
                [&](const std::string& peer) { return std::ranges::count(victims, peer) != 0; });
  send(frame, others);
  for (uint32_t index = sensor.index - std::min(fakes, sensor.index - 1); index < sensor.index;
       ++index)
    send_fake(sensor, index, victims);
  if (random_.chance(0.6)) send_within(random_.chance(0.5) ? 1ms : 1s, frame, victims);
}

void AirAdversary::ambush(const ChainSensor& sensor, const Names& victims) {
  ++tally_["attacks: fakes for peers that are behind or have just started"];
  const uint32_t reach = std::min(sensor.index, random_.chance(0.5) ? 3U : 20U);
  for (uint32_t index = sensor.index - reach + 1; index < sensor.index; index += 1 + reach / 4)
    send_fake(sensor, index, victims);
}

void AirAdversary::send_fake(const ChainSensor& sensor, uint32_t index, Names peers) {
  BBOX_CHECK(index < sensor.index || sensor.cloned);
  peers.insert(peers.end(), accomplices_.begin(), accomplices_.end());
  send_forgery(sensor,
               sim::frame_below({index + 1, sensor.keys.at(index + 1)}, sensor.id(), sensor.flags,
                                fake_payload(), sensor.guessed_key()),
               peers);
}

// A frame with a wrong tag must teach a peer nothing, so the log leaves it out.
void AirAdversary::send_forgery(const ChainSensor& sensor, const Bytes& frame, const Names& peers) {
  if (!sensor::is_keyed(sensor.flags) || sensor.leaked) return send(frame, peers);
  tally_["fakes with a wrong tag"] += peers.size();
  for (const std::string& peer : peers) log_.heard_wrong_tag(peer, sensor.id());
  cluster_.broadcast(frame, peers);
}

void AirAdversary::send(const Bytes& frame, const Names& peers) {
  for (const std::string& peer : peers) {
    if (!cluster_.running(peer)) continue;
    log_.heard(peer, Frame(frame));
    cluster_.broadcast(frame, {peer});
  }
}

void AirAdversary::send_within(Duration longest, const Bytes& frame, const Names& peers) {
  for (const std::string& peer : peers)
    delayed_.emplace(cluster_.elapsed() + random_.between(Duration(), longest),
                     Delayed{peer, frame});
}

Duration AirAdversary::release(Duration now) {
  while (!delayed_.empty() && delayed_.begin()->first <= now) {
    const Delayed due = std::move(delayed_.extract(delayed_.begin()).mapped());
    send(due.frame, {due.peer});
  }
  return delayed_.empty() ? Duration::max() : delayed_.begin()->first;
}

AirAdversary::Names AirAdversary::some_of(const Names& peers, double chance) {
  Names chosen;
  std::ranges::copy_if(peers, std::back_inserter(chosen),
                       [&](const std::string& /*peer*/) { return random_.chance(chance); });
  return chosen;
}

}  // namespace bbox::test

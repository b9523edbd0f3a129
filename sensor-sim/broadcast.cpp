#include "sensor-sim/broadcast.h"

namespace bbox::sim {
namespace {

Result<void> transmit(Sensor& sensor, const Attacker::Relay& relay, Radio& radio) {
  if (!relay.first.empty() && BBOX_TRY(radio.transmit(relay.first))) ++sensor.heard;
  for (const Bytes& hostile : relay.more) BBOX_TRY(radio.transmit(hostile));
  for (const auto& [frame, audience] : relay.aimed) BBOX_TRY(radio.transmit(frame, audience));
  sensor.heard += relay.released;
  return relay.more.empty() ? Result<void>() : radio.flush();
}

}  // namespace

Result<void> broadcast(std::span<Sensor> fleet, std::map<std::string, Radio>& radios, Pace pace,
                       Attacker& attacker, net::StopSignal& signal,
                       const std::function<Result<void>()>& save) {
  // After a stall, this bounds the burst between two looks at the signals.
  constexpr uint64_t kMaxBurst = 500;

  bool stopped = false;
  const Instant start = Now::read().instant;
  const auto turn_of = [&](uint64_t frame) {
    return start + std::chrono::round<Duration>(
                       std::chrono::duration<double>(static_cast<double>(frame) / pace.per_second));
  };

  for (uint64_t sent = 0; sent < pace.frames && !stopped;) {
    const Instant now = Now::read().instant;
    std::vector<std::pair<Sensor*, Attacker::Relay>> burst;
    for (const uint64_t end = std::min(pace.frames, sent + kMaxBurst);
         sent < end && turn_of(sent) <= now; ++sent) {
      Sensor& sensor = fleet[sent % fleet.size()];
      stopped = sensor.device.signatures_left() == 0;
      if (stopped) break;
      ++sensor.sent;
      burst.emplace_back(&sensor, attacker.intercept(sensor.device, sensor.read()));
    }
    if (save && !burst.empty()) BBOX_TRY(save());
    for (const auto& [sensor, relay] : burst)
      BBOX_TRY(transmit(*sensor, relay, radios.at(sensor->group)));
    for (auto& [group, radio] : radios) BBOX_TRY(radio.flush());
    if (sent < pace.frames && !stopped) stopped = signal.pause_until(turn_of(sent));
  }
  return {};
}

}  // namespace bbox::sim

#include "peer/api/metrics.h"

#include "core/crypto/sha256.h"
#include "ledger/state/alarms.h"

namespace bbox::peer {
namespace {

// A fleet may have a million sensors, so only those that an alert could be about get a series.
constexpr size_t kMostSeries = 1'000;

// For the group's sensors that have the lowest values.
void add_lowest(const net::Metrics::Family& family, const Peer& peer,
                const std::function<std::optional<double>(const ledger::Sensor&)>& value_of) {
  const ledger::Registry& registry = peer.ledger().registry();
  std::set<std::pair<double, size_t>> lowest;
  for (size_t number = 0; number < registry.chains(); ++number) {
    const ledger::Sensor& sensor = registry.at(number);
    if (sensor.revoked || sensor.group != peer.self()->group) continue;
    const std::optional<double> value = value_of(sensor);
    if (!value || (lowest.size() == kMostSeries && *value >= lowest.rbegin()->first) ||
        !registry.is_newest(sensor))
      continue;
    lowest.emplace(*value, number);
    if (lowest.size() > kMostSeries) lowest.erase(std::prev(lowest.end()));
  }
  for (const auto& [value, number] : lowest)
    family.add(value, {{"sensor", registry.at(number).full_name()}});
}

// For sensors in order of enrolment. Only the first few can be among the longest silent, so the
// blocks of the rest are not read.
class EnrolmentTimes {
 public:
  explicit EnrolmentTimes(const ledger::Chain& chain) : chain_(chain) {}

  std::optional<Timestamp> of(const ledger::Sensor& sensor) {
    if (++asked_ > 2 * kMostSeries) return std::nullopt;
    if (std::exchange(height_, sensor.enrolled_in) != sensor.enrolled_in) {
      const auto block = chain_.header_at(height_);
      time_ = block ? std::optional(block->header.time) : std::nullopt;
    }
    return time_;
  }

 private:
  const ledger::Chain& chain_;
  size_t asked_ = 0;
  Height height_;
  std::optional<Timestamp> time_;
};

void measure_sensors(const Peer& peer, net::Metrics& metrics) {
  EnrolmentTimes enrolled(peer.ledger().chain());
  add_lowest(metrics.gauge("sensor_last_heard_timestamp_seconds",
                           "When a sensor of this group was last heard, or else enrolled, for the "
                           "1000 longest silent."),
             peer, [&](const ledger::Sensor& sensor) -> std::optional<double> {
               const auto time = sensor.readings == 0 ? enrolled.of(sensor) : sensor.last_heard;
               if (!time) return std::nullopt;
               return static_cast<double>(unix_ms(*time)) / 1'000;
             });
  add_lowest(metrics.gauge("sensor_keys_left_ratio",
                           "The unused part of a sensor's chain, for this group's 1000 lowest."),
             peer, [](const ledger::Sensor& sensor) {
               return static_cast<double>(sensor.keys_left()) / sensor.last_index();
             });
}

}  // namespace

void measure(const Peer& peer, net::Metrics& metrics) {
  const ledger::Ledger& ledger = peer.ledger();
  metrics.gauge("height", "The height of this node's last block.").add(ledger.tip().height.value);
  metrics.gauge("has_leader", "Whether this node knows of a leading orderer.")
      .add(peer.leader().has_value());
  metrics.gauge("sensors", "Sensors on the ledger.").add(ledger.registry().size());
  metrics.counter("readings_total", "Readings on the ledger.").add(ledger.readings());
  const auto alarms = metrics.counter("alarms_total", "Alarms raised since this peer started.");
  for (const pb::Alarm::Kind kind : {pb::Alarm::CONFLICT, pb::Alarm::FORGED})
    alarms.add(peer.alarms(kind), {{"kind", std::string(ledger::name_of(kind))}});
  const auto frames = metrics.counter("frames_total", "Frames heard, by what became of them.");
  for (size_t i = 0; i < kVerdictNames.size(); ++i)
    frames.add(peer.frames().at(i), {{"verdict", std::string(kVerdictNames.at(i))}});
  metrics
      .counter(
          "given_up_frames_total",
          "Spooled frames that were revoked, handed over or below the floor before their turn.")
      .add(peer.given_up());
  metrics.gauge("spool_frames", "Frames that wait for a block.").add(peer.spooled());
  metrics.gauge("spool_bytes", "The size of those frames.").add(peer.spool().bytes());
  metrics.gauge("spool_limit_bytes", "The size past which frames are refused.")
      .add(peer.spool().limit());
  metrics.gauge("lane_frames", "Frames that wait for a long gap to be checked, or for a look-up.")
      .add(peer.catching_up());
  metrics.counter("chain_hashes_total", "Hashes spent on walking along sensors' chains.")
      .add(steps_descended());
  metrics.gauge("tag_keys_lacking", "Keyed sensors of this group whose tag key this peer lacks.")
      .add(peer.keyring().lacking());
  metrics
      .counter("broker_skipped_readings_total",
               "Indexes that frames from an MQTT broker at QoS 1 have skipped.")
      .add(peer.skipped_by_brokers());
  if (peer.self() != nullptr) measure_sensors(peer, metrics);
}

}  // namespace bbox::peer

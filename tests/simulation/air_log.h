// What really went over the air, and what each peer had been told when. It owes nothing to what the
// peers say of themselves.
#pragma once

#include "tests/support/sim_cluster.h"

namespace bbox::test {

// One version of a reading.
struct VersionId {
  SensorId sensor;
  uint32_t index = 0;
  Bytes payload;
  Bytes seal;

  static VersionId of(const SensorId& sensor, uint32_t index, Content content) {
    return {sensor, index, Bytes(content.payload), Bytes(content.seal)};
  }
  static VersionId of(const Frame& frame) {
    return of(frame.sensor(), frame.index(), frame.content());
  }

  std::string text() const {
    return fmt::format("\"{}\" at index {} of {}", payload, index, sensor.hex());
  }
  friend auto operator<=>(const VersionId&, const VersionId&) = default;
};

class AirLog {
 public:
  // The most that a peer may take to make what it has heard durable.
  static constexpr Duration kSpoolTime = 50ms;
  // A peer knows whether it has caught up only by what the orderers said a moment ago.
  static constexpr Duration kLongestUnnoticedLag = 3s;

  struct Reception {
    VersionId version;
    // Nothing that had reached the peer held a later key.
    bool in_time = false;
    // By the peer's own ledger, the sensor was its group's.
    bool own = false;
    // The peer has stopped since.
    bool restarted = false;
    // So many other versions of this index had been on the air.
    size_t rivals = 0;
    Duration durable_at{};
  };

  explicit AirLog(const SimCluster& cluster) : cluster_(cluster) {}

  void sent_by_sensor(const Frame& frame) { true_.insert(VersionId::of(frame)); }
  bool is_true(const VersionId& version) const { return true_.contains(version); }

  // For a frame whose key is on its sensor's chain, just before the peer hears it.
  void heard(const std::string& name, const Frame& frame);
  void heard_wrong_tag(const std::string& name, const SensorId& sensor) {
    peers_[name].forged.insert(sensor);
  }
  void proposal_arrived(const std::string& name, const ledger::Transaction& proposal);
  void endorsed(const std::string& name, const ledger::Transaction& proposal);
  void handed(const std::string& name, const SensorId& sensor, uint32_t index);
  void committed(const SensorId& sensor, uint32_t index);
  // What it had not had time to make durable counts as never heard.
  void stopped(const std::string& name);
  void started(const std::string& peer) { peers_[peer].started = cluster_.elapsed(); }
  void thaws_at(const std::string& peer, Duration time) { peers_[peer].thaws = time; }

  // Before it first saw this version, the peer had received a later key.
  bool was_told(const std::string& name, const VersionId& version) const;
  // Or the ledger had held one for so long that the peer knew it, or knew itself to be behind.
  bool ledger_had_told(const std::string& name, const VersionId& version) const;
  bool has_heard(const std::string& name, const VersionId& version) const;
  std::span<const Reception> receptions(const std::string& name) const;

 private:
  struct Key {
    uint32_t index;
    uint64_t order;
    Duration durable_at;
  };
  struct Sighting {
    uint64_t order;
    // The peer answers for the ledger as it was then.
    Duration ledger_due;
    bool by_radio;
  };
  struct Peer {
    std::map<SensorId, std::vector<Key>> keys;
    // Even from what it has lost since, or refused.
    std::map<SensorId, uint32_t> newest_seen;
    // The sensors for which it has heard a frame with a wrong tag.
    std::set<SensorId> forged;
    std::map<VersionId, Sighting> sightings;
    std::map<Digest, uint64_t> proposals;
    std::vector<Reception> receptions;
    Duration started{};
    Duration thaws{};
  };

  Sighting& sight(const VersionId& version, Peer& peer) const;
  Duration durable_at(const Peer& peer) const {
    return std::max(cluster_.elapsed(), peer.thaws) + kSpoolTime;
  }
  const Sighting* first_sighting(const std::string& name, const VersionId& version) const;

  const SimCluster& cluster_;
  uint64_t order_ = 0;
  std::set<VersionId> true_;
  std::map<std::pair<SensorId, uint32_t>, std::set<VersionId>> on_air_;
  std::map<std::string, Peer> peers_;
  // When the ledger reached each index.
  std::map<SensorId, std::map<uint32_t, Duration>> committed_;
};

}  // namespace bbox::test

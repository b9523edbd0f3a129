#include "tests/simulation/air_log.h"

namespace bbox::test {

AirLog::Sighting& AirLog::sight(const VersionId& version, Peer& peer) const {
  // An orderer that follows may report a block a little after the leader has delivered it.
  const Duration due = std::max(cluster_.elapsed() - kLongestUnnoticedLag, peer.started - 300ms);
  return peer.sightings.try_emplace(version, Sighting{order_, due, false}).first->second;
}

void AirLog::heard(const std::string& name, const Frame& frame) {
  ++order_;
  Peer& peer = peers_[name];
  const VersionId version = VersionId::of(frame);
  sight(version, peer).by_radio = true;
  peer.keys[version.sensor].push_back({version.index, order_, durable_at(peer)});

  const peer::Peer& node = cluster_.peer(name);
  const ledger::Sensor* sensor = node.ledger().registry().find(version.sensor);
  uint32_t& newest = peer.newest_seen[version.sensor];
  newest = std::max({newest, version.index, sensor != nullptr ? sensor->newest.index : 0});
  std::set<VersionId>& versions = on_air_[{version.sensor, version.index}];
  versions.insert(version);
  peer.receptions.push_back({.version = version,
                             .in_time = newest == version.index,
                             .own = sensor != nullptr && sensor->group == node.self()->group,
                             .rivals = versions.size() - 1,
                             .durable_at = durable_at(peer)});
}

void AirLog::proposal_arrived(const std::string& name, const ledger::Transaction& proposal) {
  Peer& peer = peers_[name];
  peer.proposals[proposal.id()] = ++order_;
  const ledger::ReadingBatch& batch = proposal.readings();
  for (const ledger::Run& run : batch.runs) {
    peer.newest_seen[run.sensor] = std::max(peer.newest_seen[run.sensor], run.anchor.index);
    for (size_t i = run.first; i < run.end; ++i)
      sight(VersionId::of(run.sensor, batch.readings[i].index, batch.readings[i].content), peer);
  }
}

void AirLog::endorsed(const std::string& name, const ledger::Transaction& proposal) {
  Peer& peer = peers_[name];
  for (const ledger::Run& run : proposal.readings().runs)
    peer.keys[run.sensor].push_back(
        {run.anchor.index, peer.proposals.at(proposal.id()), durable_at(peer)});
}

void AirLog::handed(const std::string& name, const SensorId& sensor, uint32_t index) {
  Peer& peer = peers_[name];
  peer.keys[sensor].push_back({index, ++order_, durable_at(peer)});
  peer.newest_seen[sensor] = std::max(peer.newest_seen[sensor], index);
}

void AirLog::committed(const SensorId& sensor, uint32_t index) {
  committed_[sensor].try_emplace(index, cluster_.elapsed());
}

void AirLog::stopped(const std::string& name) {
  Peer& peer = peers_[name];
  const auto is_lost = [&](const auto& it) { return it.durable_at > cluster_.elapsed(); };
  for (auto& [sensor, keys] : peer.keys) std::erase_if(keys, is_lost);
  // A stated limit: of a sensor that is not yet its group's it keeps four frames over a restart,
  // and cannot tell which are forged.
  for (const SensorId& id : peer.forged) {
    const peer::Peer& node = cluster_.peer(name);
    const ledger::Sensor* sensor = node.ledger().registry().find(id);
    if (sensor == nullptr || sensor->group != node.self()->group) peer.keys.erase(id);
  }
  std::erase_if(peer.receptions, is_lost);
  for (Reception& reception : peer.receptions) reception.restarted = true;
}

const AirLog::Sighting* AirLog::first_sighting(const std::string& name,
                                               const VersionId& version) const {
  const auto peer = peers_.find(name);
  if (peer == peers_.end()) return nullptr;
  const auto sighting = peer->second.sightings.find(version);
  return sighting == peer->second.sightings.end() ? nullptr : &sighting->second;
}

// A peer that has never seen the version cannot have spoken for it.
bool AirLog::was_told(const std::string& name, const VersionId& version) const {
  const Sighting* sighting = first_sighting(name, version);
  if (sighting == nullptr) return true;
  const auto& keys = peers_.at(name).keys;
  return keys.contains(version.sensor) &&
         std::ranges::any_of(keys.at(version.sensor), [&](const Key& key) {
           return key.index > version.index && key.order < sighting->order;
         });
}

bool AirLog::ledger_had_told(const std::string& name, const VersionId& version) const {
  const Sighting* sighting = first_sighting(name, version);
  const auto chain = committed_.find(version.sensor);
  if (sighting == nullptr || chain == committed_.end()) return false;
  const auto later = chain->second.upper_bound(version.index);
  return later != chain->second.end() && later->second < sighting->ledger_due;
}

bool AirLog::has_heard(const std::string& name, const VersionId& version) const {
  const Sighting* sighting = first_sighting(name, version);
  return sighting != nullptr && sighting->by_radio;
}

std::span<const AirLog::Reception> AirLog::receptions(const std::string& name) const {
  const auto peer = peers_.find(name);
  return peer == peers_.end() ? std::span<const Reception>() : peer->second.receptions;
}

}  // namespace bbox::test

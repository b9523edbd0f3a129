#include "cli/client/fleet_commits.h"

#include <set>

#include "cli/client/sensor_lookup.h"
#include "core/crypto/frame.h"

namespace bbox::cli {
namespace {

// Without any progress.
constexpr Duration kPatience = 60s;

Result<uint64_t> committed_at(Session& session, const msp::Node& peer,
                              const std::set<std::string>& names,
                              const std::set<std::string>& ids) {
  uint64_t readings = 0;
  BBOX_TRY(for_each_sensor(session, peer, *names.begin(), names.size() + 10,
                           [&](const json::value& sensor) {
                             const std::string name = text_at(sensor, "name");
                             if (ids.contains(text_at(sensor, "id")))
                               readings += number_at(sensor, "readings");
                             return name <= *names.rbegin();
                           }));
  return readings;
}

// Notes the peers that are seen with an empty spool. All that they had heard by then is in the
// ledger at their height. Other groups count too, since a sensor may have been transferred.
class Drain {
 public:
  bool look(Session& session) {
    bool all = true;
    for (const msp::Node& node : session.config().nodes) {
      if (node.role() != msp::Role::peer || drained_.contains(node.id)) continue;
      const auto status = session.ask(node, "/v1/status");
      if (!status) continue;
      all = all && number_at(*status, "spooled") == 0;
      if (number_at(*status, "spooled") != 0) continue;
      drained_.insert(node.id);
      height_ = std::max(height_, number_at(*status, "height"));
    }
    return all;
  }

  bool covers(NodeId peer, uint64_t height) const {
    return drained_.contains(peer) && height >= height_;
  }

 private:
  std::set<NodeId> drained_;
  uint64_t height_ = 0;
};

}  // namespace

Result<uint64_t> wait_for_commits(Session& session, const std::string& group,
                                  std::span<const sim::Sensor> fleet, bool rivals,
                                  net::StopSignal& signal) {
  std::set<std::string> names;
  std::set<std::string> ids;
  uint64_t earlier = 0;
  uint64_t expected = 0;
  for (const sim::Sensor& sensor : fleet) {
    if (sensor.group != group) continue;
    names.insert(sensor.name);
    ids.insert(sensor_id_of(sensor.device.public_key()).hex());
    earlier += sensor.earlier;
    expected += sensor.heard;
  }

  // A datagram may have been dropped, or sent to a peer that was down. So the wait also ends, short
  // of `expected`, once every peer has been seen with an empty spool and they agree.
  Drain drain;
  uint64_t best = 0;
  Instant progressed = Now::read().instant;
  while (true) {
    bool drained = drain.look(session);
    std::set<uint64_t> counts;
    std::string absent;
    for (const msp::Node* peer : session.config().peers_of(group)) {
      const auto status = session.ask(*peer, "/v1/status");
      const auto count = status ? committed_at(session, *peer, names, ids) : status.error();
      drained = drained && (!count || drain.covers(peer->id, number_at(*status, "height")));
      if (count) {
        counts.insert(*count - std::min(*count, earlier));
      } else {
        absent = "; " + count.error().message;
      }
    }
    const bool settled = drained && absent.empty();
    if (counts.size() == 1 && (settled || (*counts.begin() >= expected && (drained || !rivals))))
      return *counts.begin();

    const Instant now = Now::read().instant;
    if (!counts.empty() && *counts.rbegin() > best) {
      best = *counts.rbegin();
      progressed = now;
    }
    if (now - progressed > kPatience) {
      return fail("{} has committed {} of {} readings, and no more for {} s{}", group, best,
                  expected, kPatience / 1s, absent);
    }
    if (signal.pause(20ms + names.size() * 20us)) {
      return fail(
          "interrupted: all is sent, and {} has committed {} of {} readings so far; its peers will "
          "commit the rest of what they heard",
          group, best, expected);
    }
  }
}

}  // namespace bbox::cli

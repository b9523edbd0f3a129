#include "cli/simulation_wait.h"

#include <set>
#include <thread>

namespace bbox::cli {
namespace {

// Without any progress.
constexpr Duration kPatience = 60s;

Result<uint64_t> committed_at(Session& session, const msp::Node& peer,
                              const std::set<std::string>& names) {
  uint64_t readings = 0;
  const size_t limit = std::min<size_t>(names.size() + 10, 10'000);
  // A bare name sorts just before the sensors that have it.
  std::string page =
      fmt::format("/v1/sensors?after={}&limit={}", net::percent_encode(*names.begin()), limit);
  while (!page.empty()) {
    const json::value answer = BBOX_TRY(session.ask(peer, page));
    page = text_at(answer, "next");
    for (const json::value& sensor : array_at(answer, "sensors")) {
      const std::string name = text_at(sensor, "name");
      if (name > *names.rbegin()) return readings;
      if (names.contains(name) && text_at(sensor, "group") == peer.group)
        readings += number_at(sensor, "readings");
    }
  }
  return readings;
}

}  // namespace

Result<uint64_t> wait_for_commits(Session& session, const std::string& group,
                                  std::span<const sim::Sensor> fleet) {
  std::set<std::string> names;
  uint64_t expected = 0;
  for (const sim::Sensor& sensor : fleet) {
    if (sensor.group != group) continue;
    names.insert(sensor.name);
    expected += sensor.heard;
  }

  // A datagram may have been dropped, or sent to a peer that was down. So the wait also ends, short
  // of `expected`, once every peer has been seen with an empty spool and they agree.
  std::set<NodeId> drained;
  uint64_t best = 0;
  Instant progressed = Now::read().instant;
  while (true) {
    const std::vector<const msp::Node*> peers = session.config().peers_of(group);
    std::set<uint64_t> counts;
    std::string absent;
    for (const msp::Node* peer : peers) {
      const auto status = session.ask(*peer, "/v1/status");
      const auto count = status ? committed_at(session, *peer, names) : status.error();
      if (!count) {
        absent = "; " + count.error().message;
        continue;
      }
      if (number_at(*status, "spooled") == 0) drained.insert(peer->id);
      counts.insert(*count);
    }
    if (counts.size() == 1 &&
        (*counts.begin() >= expected || (absent.empty() && drained.size() >= peers.size())))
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
    std::this_thread::sleep_for(20ms + names.size() * 20us);
  }
}

}  // namespace bbox::cli

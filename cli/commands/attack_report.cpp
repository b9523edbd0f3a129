#include "cli/commands/attack_report.h"

#include <set>

#include "cli/output.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

std::string tally_text(const DropCounts& counts) {
  std::vector<std::string> parts;
  for (const auto& [name, count] : counts) {
    if (count > 0) parts.push_back(fmt::format("{} {}", count, name));
  }
  return parts.empty() ? "none" : join(parts, ", ");
}

}  // namespace

DropCounts count_drops(Session& session) {
  DropCounts counts;
  for (const msp::Node& node : session.config().nodes) {
    const auto status = session.ask(node, "/v1/status");
    const json::value* frames =
        status && status->is_object() ? status->get_object().if_contains("frames") : nullptr;
    if (frames == nullptr || !frames->is_object()) continue;
    for (const auto& entry : frames->get_object())
      counts[entry.key()] += number_at(*frames, entry.key());
  }
  for (const char* kept : {"accepted", "late", "deferred"}) counts.erase(kept);
  return counts;
}

Result<void> report_attack(Session& session, std::span<const sim::Sensor> fleet,
                           const DropCounts& drops_before) {
  const msp::Node& peer = *BBOX_TRY(session.best_peer());
  DropCounts genuine;
  DropCounts made_up;
  uint64_t served = 0;
  std::set<std::string> names;
  for (const sim::Sensor& sensor : fleet) {
    const std::string name = *names.insert(sensor.group + "/" + sensor.name).first;
    BBOX_TRY(session.for_each(
        peer, fmt::format("/v1/sensors/{}/readings?all=true", net::percent_encode(name)),
        "readings", [&](const json::value& reading) {
          const bool forged = text_at(reading, "text") == sim::kForgedPayload;
          const std::string status = text_at(reading, "status");
          ++(forged ? made_up : genuine)[status];
          if (forged && (status == "recorded" || status == "confirmed")) ++served;
          return true;
        }));
  }
  DropCounts alarms;
  BBOX_TRY(session.for_each(peer, "/v1/alarms", "alarms", [&](const json::value& alarm) {
    if (names.contains(text_at(alarm, "group") + "/" + text_at(alarm, "sensor")))
      ++alarms[text_at(alarm, "kind")];
    return true;
  }));
  DropCounts drops = count_drops(session);
  for (const auto& [name, count] : drops_before) drops[name] -= std::min(drops[name], count);

  write_table({{"true readings", tally_text(genuine)},
               {"the attacker's", tally_text(made_up)},
               {"of those, served", std::to_string(served)},
               {"alarms", tally_text(alarms)},
               {"dropped by peers", tally_text(drops)}});
  return {};
}

}  // namespace bbox::cli

#include "cli/queries/reading_follower.h"

#include <thread>

#include "cli/client/sensor_lookup.h"

namespace bbox::cli {
namespace {

constexpr Duration kFollowInterval = 100ms;

std::string sensor_of(const json::value& reading) {
  return text_at(reading, "group") + "/" + text_at(reading, "sensor");
}

}  // namespace

void ReadingFollower::listed(const json::value& reading) {
  Newest& newest = newest_[sensor_of(reading)];
  const uint64_t index = number_at(reading, "index");
  if (index >= newest.index) newest = {index, text_at(reading, "status") != "confirmed"};
}

Result<void> ReadingFollower::run(uint64_t after_block, const std::string& filter) {
  std::string after = std::to_string(after_block);
  for (bool with_statuses = false;;) {
    const json::value page = BBOX_TRY(queries_.ask(
        fmt::format("/v1/changes?type={}&after={}&{}", with_statuses ? "reading,status" : "reading",
                    net::percent_encode(after), filter)));
    // The page may hold blocks from after an upgrade, so it is asked for again.
    if (!with_statuses && BBOX_TRY(offers_status_events())) {
      with_statuses = true;
      continue;
    }
    for (const json::value& event : array_at(page, "events")) {
      const json::value& reading = event.at("data");
      const bool is_new = text_at(event, "type") == "reading";
      if (is_new && !with_statuses) BBOX_TRY(look_for_changes(reading));
      BBOX_TRY(is_new ? listener_.on_new(reading) : listener_.on_change(reading));
    }
    BBOX_TRY(listener_.on_pause());
    after = BBOX_TRY(net::Request::parse(text_at(page, "next"))).text("after");
    if (flag_at(page, "up_to_date")) std::this_thread::sleep_for(kFollowInterval);
  }
}

Result<bool> ReadingFollower::offers_status_events() {
  return number_at(BBOX_TRY(queries_.ask("/v1/status")), "rules") >= msp::kProofRules;
}

// Under the first rules only two things change a status: a rival, and the key that checks a seal.
Result<void> ReadingFollower::look_for_changes(const json::value& reading) {
  const std::string name = sensor_of(reading);
  const Newest before = newest_[name];
  listed(reading);
  const uint64_t index = number_at(reading, "index");
  if (index <= before.index) return look_again(reading, index);
  if (!before.open) return {};
  if (!seals_.contains(name))
    seals_[name] = flag_at(BBOX_TRY(queries_.ask(sensor_route(name))), "sealed");
  return seals_[name] ? look_again(reading, before.index) : Result<void>();
}

Result<void> ReadingFollower::look_again(const json::value& cause, uint64_t index) {
  const json::value page = BBOX_TRY(queries_.ask(fmt::format(
      "{}/readings?after={}&limit=1&all=true", sensor_route(sensor_of(cause)), index - 1)));
  for (json::value version : array_at(page, "readings")) {
    if (number_at(version, "block") >= number_at(cause, "block") || !version.is_object()) continue;
    version.get_object()["group"] = text_at(cause, "group");
    BBOX_TRY(listener_.on_change(version));
  }
  return {};
}

}  // namespace bbox::cli

#include <set>
#include <thread>

#include "cli/access.h"
#include "cli/client/payload_keys.h"
#include "cli/commands/commands.h"
#include "cli/commands/reading_printer.h"
#include "cli/output.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

constexpr size_t kPageSize = 5'000;
constexpr Duration kFollowInterval = 100ms;

struct ReadingsArguments {
  Access access;
  std::string sensor;
  std::string group;
  std::string format = "table";
  Period period;
  std::set<std::string> statuses;
  bool all = false;
  bool follow = false;
  bool gaps = false;
};

// Holds one page at a time, however much it prints.
class Listing {
 public:
  Listing(const ReadingsArguments& arguments, Session session, Credentials credentials)
      : arguments_(arguments),
        session_(std::move(session)),
        credentials_(std::move(credentials)),
        printer_{arguments.format, arguments.sensor.empty()} {}

  Result<void> run() {
    const std::string& group = arguments_.group;
    if (!group.empty()) BBOX_TRY(session_.config().require_group(group));
    peer_ = BBOX_TRY(session_.best_peer(group));
    // What comes later is left to follow().
    if (arguments_.follow) last_block_ = number_at(BBOX_TRY(session_.status(*peer_)), "height");

    if (printer_.many) {
      print_heading();
      const std::string filter = "group=" + net::percent_encode(group);
      BBOX_TRY(each("/v1/sensors?" + filter, "sensors",
                    [&](const json::value& it) { return list(it); }));
      return arguments_.follow ? follow(filter) : Result<void>();
    }
    const bool bare = arguments_.sensor.find('/') == std::string::npos;
    const std::string name = (bare && !group.empty() ? group + "/" : "") + arguments_.sensor;
    const json::value sensor = BBOX_TRY(ask(route_of(name)));
    if (!group.empty() && text_at(sensor, "group") != group)
      return fail("{} is not a sensor of {}", arguments_.sensor, group);
    print_heading();
    BBOX_TRY(list(sensor));
    return arguments_.follow ? follow("sensor=" + net::percent_encode(name)) : Result<void>();
  }

 private:
  using Visitor = std::function<Result<void>(const json::value&)>;

  struct PassedOver {
    uint64_t index;
    std::set<std::string> payloads;
  };

  static std::string full_name(const json::value& sensor) {
    return text_at(sensor, "group") + "/" + text_at(sensor, "name");
  }
  static std::string route_of(const std::string& name) {
    return "/v1/sensors/" + net::percent_encode(name);
  }

  // Goes to another peer if this one has gone.
  Result<json::value> ask(const std::string& target) {
    auto answer = session_.ask(*peer_, target);
    if (answer || answer.error().code != Error::unreachable) return answer;
    session_ = BBOX_TRY(arguments_.access.open());
    peer_ = BBOX_TRY(session_.best_peer(arguments_.group));
    return session_.ask(*peer_, target);
  }

  Result<void> each(std::string target, std::string_view key, const Visitor& visit) {
    while (!target.empty()) {
      const json::value page = BBOX_TRY(ask(target));
      for (const json::value& item : array_at(page, key)) BBOX_TRY(visit(item));
      BBOX_TRY(flush_output());
      target = text_at(page, "next");
    }
    return {};
  }

  void print_heading() const {
    arguments_.gaps ? printer_.print_gap_heading() : printer_.print_heading();
  }

  bool wants(const std::string& status) const {
    if (!arguments_.statuses.empty()) return arguments_.statuses.contains(status);
    return arguments_.all || status == "recorded" || status == "confirmed";
  }

  Result<void> list(const json::value& sensor) {
    if (arguments_.gaps)
      return number_at(sensor, "missing") == 0 ? Result<void>() : list_gaps(sensor);
    if (number_at(sensor, "readings") == 0) return {};
    std::string target =
        fmt::format("{}/readings?limit={}&all=true", route_of(full_name(sensor)), kPageSize);
    const auto [since, until] = arguments_.period;
    if (since != Timestamp::min()) target += "&since=" + to_rfc3339(since);
    if (until != Timestamp::max()) target += "&until=" + to_rfc3339(until);
    const std::string group = text_at(sensor, "group");
    return each(target, "readings", [&](const json::value& reading) {
      return number_at(reading, "block") > last_block_ ? Result<void>() : consider(group, reading);
    });
  }

  // The keys that a chain had left when it was renewed are no gap.
  Result<void> list_gaps(const json::value& sensor) {
    const json::value details = BBOX_TRY(ask(route_of(full_name(sensor))));
    uint64_t expected = 1;
    std::string after;
    const std::string target =
        fmt::format("{}/readings?limit={}&all=true", route_of(full_name(sensor)), kPageSize);
    return each(target, "readings", [&](const json::value& reading) -> Result<void> {
      const uint64_t index = number_at(reading, "index");
      for (const json::value& chain : array_at(details, "chains")) {
        const uint64_t offset = number_at(chain, "offset");
        if (offset < index && offset >= expected) expected = offset + 1;
      }
      const Gap gap{std::exchange(expected, index + 1), index - 1, after,
                    text_at(reading, "received_at")};
      after = gap.before;
      if (gap.first > gap.last) return {};
      const Timestamp end = BBOX_TRY(parse_rfc3339(gap.before));
      const Timestamp start = gap.after.empty() ? end : BBOX_TRY(parse_rfc3339(gap.after));
      if (arguments_.period.meets(std::min(start, end), std::max(start, end)))
        printer_.print(text_at(sensor, "group"), text_at(sensor, "name"), gap);
      return {};
    });
  }

  Result<void> follow(const std::string& filter) {
    std::string target = fmt::format("/v1/changes?type=reading&after={}&{}", last_block_, filter);
    while (true) {
      const json::value page = BBOX_TRY(ask(target));
      for (const json::value& event : array_at(page, "events")) {
        const json::value& reading = event.at("data");
        const Timestamp received = BBOX_TRY(parse_rfc3339(text_at(reading, "received_at")));
        if (arguments_.period.meets(received, received))
          BBOX_TRY(consider(text_at(reading, "group"), reading));
      }
      BBOX_TRY(flush_output());
      target = text_at(page, "next");
      if (flag_at(page, "up_to_date")) std::this_thread::sleep_for(kFollowInterval);
    }
  }

  // The status of a sensor's newest reading may change with its next. So in following, versions
  // that are passed over there get a second look.
  Result<void> consider(const std::string& group, const json::value& reading) {
    const std::string status = text_at(reading, "status");
    if (!arguments_.follow) return wants(status) ? print(group, reading) : Result<void>();
    const std::string name = group + "/" + text_at(reading, "sensor");
    const uint64_t index = number_at(reading, "index");
    if (const auto held = passed_over_.find(name);
        held != passed_over_.end() && held->second.index < index) {
      const PassedOver earlier = std::move(passed_over_.extract(held).mapped());
      const json::value page = BBOX_TRY(ask(
          fmt::format("{}/readings?after={}&limit=1&all=true", route_of(name), earlier.index - 1)));
      for (const json::value& version : array_at(page, "readings")) {
        if (earlier.payloads.contains(text_at(version, "payload")) &&
            wants(text_at(version, "status")))
          BBOX_TRY(print(group, version));
      }
    }
    if (wants(status)) return print(group, reading);
    if (status != "recorded" && status != "disputed") return {};
    PassedOver& held = passed_over_.try_emplace(name, PassedOver{index, {}}).first->second;
    if (held.index == index) held.payloads.insert(text_at(reading, "payload"));
    return {};
  }

  Result<void> print(const std::string& group, const json::value& given) {
    json::object reading = given.as_object();
    if (flag_at(given, "encrypted")) {
      constexpr size_t kMostKept = 10'000;
      if (keys_.size() > kMostKept) keys_.clear();
      const std::string name = group + "/" + text_at(given, "sensor");
      auto keys = keys_.find(name);
      // The sensor may have been renewed meanwhile.
      if (keys == keys_.end() || !keys->second.covers(number_at(given, "index"))) {
        const json::value details = BBOX_TRY(ask(route_of(name)));
        keys = keys_.insert_or_assign(name, PayloadKeys(details, credentials_)).first;
      }
      keys->second.decrypt(reading);
    }
    return printer_.print(group, std::move(reading));
  }

  const ReadingsArguments& arguments_;
  Session session_;
  Credentials credentials_;
  ReadingPrinter printer_;
  const msp::Node* peer_ = nullptr;
  uint64_t last_block_ = UINT64_MAX;
  std::map<std::string, PayloadKeys> keys_;
  std::map<std::string, PassedOver> passed_over_;  // by sensor
};

Result<void> print_readings(const ReadingsArguments& arguments) {
  if (arguments.period.since >= arguments.period.until)
    return fail(Error::usage, "--since must be before --until");
  Session session = BBOX_TRY(arguments.access.open());
  Credentials credentials = BBOX_TRY(arguments.access.credentials());
  return Listing(arguments, std::move(session), std::move(credentials)).run();
}

Result<void> add_statuses(const std::string& list, std::set<std::string>& statuses) {
  const std::vector<std::string> known{"recorded", "confirmed", "disputed", "forged"};
  for (const std::string_view status : split(list, ',')) {
    if (std::ranges::count(known, status) == 0)
      return fail("\"{}\" is not one of {}", status, join(known, ", "));
    statuses.emplace(status);
  }
  return {};
}

}  // namespace

void declare_readings(const Command& bbox) {
  const auto arguments = std::make_shared<ReadingsArguments>();
  ReadingsArguments& given = *arguments;
  const Command command =
      bbox.command("readings", "Print committed readings, by sensor and index",
                   "bbox readings --sensor boiler --since 2h --format csv --cluster plant",
                   [arguments] { return print_readings(*arguments); });
  command.text("--sensor", "NAME", given.sensor,
               "Its name, or group/name; by default every sensor");
  command.text("--group", "GROUP", given.group, "Only this group's sensors");
  const auto moment = [](const std::string& text) { return parse_moment(text, Now::read().wall); };
  command.parsed("--since", "TIME", given.period.since, moment,
                 "Heard from then on: 2h for so long ago, a date in UTC, or RFC 3339");
  command.parsed("--until", "TIME", given.period.until, moment, "Heard before then");
  const Option status = command.custom(
      "--status", "STATUS",
      [&given](const std::string& list) { return add_statuses(list, given.statuses); },
      "Only those that are recorded, confirmed, disputed or forged; may be a list", true);
  command.choice("--format", given.format, {"table", "csv", "jsonl", "raw"},
                 "raw prints the payloads alone, one a line");
  command.flag("--all", given.all, "Include disputed and forged versions");
  const Option follow =
      command.flag("--follow", given.follow, "Go on printing them as they commit");
  command.flag("--gaps", given.gaps, "List the indexes that have no reading instead")
      .excludes(follow)
      .excludes(status);
  given.access.declare(command);
}

}  // namespace bbox::cli

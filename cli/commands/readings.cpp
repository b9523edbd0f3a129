#include "cli/client/payload_keys.h"
#include "cli/client/sensor_lookup.h"
#include "cli/commands/commands.h"
#include "cli/commands/reading_filter.h"
#include "cli/commands/reading_follower.h"
#include "cli/commands/reading_printer.h"
#include "cli/output.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

constexpr size_t kPageSize = 5'000;

struct ReadingsArguments {
  QuerySource source;
  std::string sensor;
  std::string group;
  std::string format = "table";
  ReadingFilter::Wishes wishes;
  bool gaps = false;
};

// Holds one page at a time, however much it prints.
class Listing {
 public:
  Listing(const ReadingsArguments& arguments, LedgerQueries& queries)
      : arguments_(arguments), queries_(queries) {}

  Result<void> run() {
    const std::string& group = arguments_.group;
    const bool follow = arguments_.wishes.follow;
    // What comes later is left to the follower.
    if (follow) last_block_ = number_at(BBOX_TRY(queries_.ask("/v1/status")), "height");

    std::string filter = "group=" + net::percent_encode(group);
    if (printer_.many) {
      print_heading();
      BBOX_TRY(queries_.each("/v1/sensors?" + filter, "sensors",
                             [&](const json::value& it) { return list(it); }));
    } else {
      const bool bare = arguments_.sensor.find('/') == std::string::npos;
      const std::string name = (bare && !group.empty() ? group + "/" : "") + arguments_.sensor;
      const json::value sensor = BBOX_TRY(queries_.ask(sensor_route(name)));
      if (!group.empty() && text_at(sensor, "group") != group)
        return fail("{} is not a sensor of {}", arguments_.sensor, group);
      print_heading();
      BBOX_TRY(list(sensor));
      filter = "sensor=" + net::percent_encode(name);
    }
    BBOX_TRY(pause());
    return follow ? follower_.run(last_block_, filter) : Result<void>();
  }

 private:
  void print_heading() const {
    arguments_.gaps ? printer_.print_gap_heading() : printer_.print_heading();
  }

  Result<void> pause() {
    BBOX_TRY(flush_output());
    filter_.report_hidden();
    return {};
  }

  static std::string readings_of(const json::value& sensor) {
    return fmt::format("{}/readings?limit={}&all=true", sensor_route(full_name_in(sensor)),
                       kPageSize);
  }

  Result<void> list(const json::value& sensor) {
    if (arguments_.gaps)
      return number_at(sensor, "missing") == 0 ? Result<void>() : list_gaps(sensor);
    if (number_at(sensor, "readings") == 0) return {};
    std::string target = readings_of(sensor);
    const auto [since, until] = arguments_.wishes.period;
    if (since != Timestamp::min()) target += "&since=" + to_rfc3339(since);
    if (until != Timestamp::max()) target += "&until=" + to_rfc3339(until);
    return queries_.each(target, "readings", [&](json::value reading) -> Result<void> {
      if (number_at(reading, "block") > last_block_ || !reading.is_object()) return {};
      reading.get_object()["group"] = text_at(sensor, "group");
      if (arguments_.wishes.follow) follower_.listed(reading);
      return print_if(filter_.admit(reading), reading);
    });
  }

  // The keys that a chain had left when it was renewed are no gap, nor are those below its first
  // index, nor those that are gone.
  Result<void> list_gaps(const json::value& sensor) {
    const json::value details = BBOX_TRY(queries_.ask(sensor_route(full_name_in(sensor))));
    uint64_t expected = 1;
    std::string after;
    return queries_.each(
        readings_of(sensor), "readings", [&](const json::value& reading) -> Result<void> {
          const uint64_t index = number_at(reading, "index");
          for (const json::value& chain : array_at(details, "chains")) {
            const uint64_t first =
                number_at(chain, "offset") + std::max<uint64_t>(1, number_at(chain, "first_index"));
            const uint64_t held = number_at(chain, "offset") + number_at(chain, "gone_up_to") + 1;
            if (first <= index) expected = std::max({expected, first, held});
          }
          const Gap gap{std::exchange(expected, index + 1), index - 1, after,
                        text_at(reading, "received_at")};
          after = gap.before;
          if (gap.first > gap.last) return {};
          const Timestamp end = BBOX_TRY(parse_rfc3339(gap.before));
          const Timestamp start = gap.after.empty() ? end : BBOX_TRY(parse_rfc3339(gap.after));
          if (arguments_.wishes.period.meets(std::min(start, end), std::max(start, end)))
            printer_.print(text_at(sensor, "group"), text_at(sensor, "name"), gap);
          return {};
        });
  }

  Result<void> print_if(bool wanted, const json::value& given) {
    if (!wanted) return {};
    json::object reading = given.as_object();
    for (const char* of_an_event : {"from", "to", "changed_in"}) reading.erase(of_an_event);
    const std::string group = text_at(given, "group");
    if (flag_at(given, "encrypted")) {
      constexpr size_t kMostKept = 10'000;
      if (keys_.size() > kMostKept) keys_.clear();
      const std::string name = group + "/" + text_at(given, "sensor");
      auto keys = keys_.find(name);
      // The sensor may have been renewed meanwhile.
      if (keys == keys_.end() || !keys->second.covers(number_at(given, "index"))) {
        const json::value details = BBOX_TRY(queries_.ask(sensor_route(name)));
        keys = keys_.insert_or_assign(name, PayloadKeys(details, queries_.credentials())).first;
      }
      keys->second.decrypt(reading);
    }
    return printer_.print(group, std::move(reading));
  }

  const ReadingsArguments& arguments_;
  LedgerQueries& queries_;
  ReadingPrinter printer_{arguments_.format, arguments_.sensor.empty()};
  ReadingFilter filter_{arguments_.wishes};
  ReadingFollower follower_{
      queries_,
      {.on_new = [this](const json::value& it) { return print_if(filter_.admit(it), it); },
       .on_change = [this](const json::value& it) { return print_if(filter_.reconsider(it), it); },
       .on_pause = [this] { return pause(); }}};
  uint64_t last_block_ = UINT64_MAX;
  std::map<std::string, PayloadKeys> keys_;
};

Result<void> print_readings(const ReadingsArguments& arguments) {
  if (arguments.wishes.period.since >= arguments.wishes.period.until)
    return fail(Error::usage, "--since must be before --until");
  const auto queries = BBOX_TRY(LedgerQueries::open(arguments.source, arguments.group));
  return Listing(arguments, *queries).run();
}

Result<void> add_statuses(const std::string& list, std::set<ledger::Status>& statuses) {
  for (const std::string_view name : split(list, ',')) {
    const auto status = ledger::status_named(name);
    if (!status) {
      const std::vector<std::string> known(ledger::kStatusNames.begin(),
                                           ledger::kStatusNames.end());
      return fail("\"{}\" is not one of {}", name, join(known, ", "));
    }
    statuses.insert(*status);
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
  command.parsed("--since", "TIME", given.wishes.period.since, moment,
                 "Heard from then on: 2h for so long ago, a date in UTC, or RFC 3339");
  command.parsed("--until", "TIME", given.wishes.period.until, moment, "Heard before then");
  const Option status = command.custom(
      "--status", "STATUS",
      [&given](const std::string& list) { return add_statuses(list, given.wishes.statuses); },
      "Only those that are recorded, confirmed, disputed, forged or unproven; may be a list", true);
  command.choice("--format", given.format, {"table", "csv", "jsonl", "raw"},
                 "raw prints the payloads alone, one a line");
  command.flag("--all", given.wishes.all, "Include disputed, forged and unproven versions");
  const Option follow =
      command.flag("--follow", given.wishes.follow,
                   "Go on printing them as they commit, and say on stderr which are retracted");
  command.flag("--gaps", given.gaps, "List the indexes that have no reading instead")
      .excludes(follow)
      .excludes(status);
  given.source.declare(command).excludes(follow);
}

}  // namespace bbox::cli

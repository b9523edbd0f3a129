#include "cli/client/sensor_lookup.h"
#include "cli/commands/commands.h"
#include "cli/output.h"
#include "cli/queries/payload_reader.h"
#include "cli/queries/reading_filter.h"
#include "cli/queries/reading_follower.h"
#include "cli/queries/reading_printer.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

constexpr size_t kPageSize = 5'000;
constexpr size_t kMostColumns = 1'024;

struct ReadingsArguments {
  QuerySource source;
  std::string sensor;
  std::string group;
  std::string format = "table";
  ReadingFilter::Wishes wishes;
  bool gaps = false;
  bool fields = false;
  uint64_t last = 0;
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
    if (!printer_.many) {
      const bool bare = arguments_.sensor.find('/') == std::string::npos;
      const std::string name = (bare && !group.empty() ? group + "/" : "") + arguments_.sensor;
      sensor_ = BBOX_TRY(queries_.ask(sensor_route(name)));
      if (!group.empty() && text_at(sensor_, "group") != group)
        return fail("{} is not a sensor of {}", arguments_.sensor, group);
      filter = "sensor=" + net::percent_encode(name);
    }
    if (arguments_.fields) printer_.columns.emplace();
    if (arguments_.fields && arguments_.format == "csv")
      BBOX_TRY(each_sensor([&](const json::value& it) { return find_columns(it); }));
    print_heading();
    BBOX_TRY(each_sensor([&](const json::value& it) { return list(it); }));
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
    for (const auto& [warning, count] : std::exchange(warnings_, {}))
      note("warning: {} {}", count_of(count, "reading"), warning);
    return {};
  }

  static std::string readings_of(const json::value& sensor) {
    return fmt::format("{}/readings?limit={}&all=true", sensor_route(full_name_in(sensor)),
                       kPageSize);
  }

  Result<void> each_sensor(const LedgerQueries::Visitor& visit) {
    if (!printer_.many) return visit(sensor_);
    return queries_.each("/v1/sensors?group=" + net::percent_encode(arguments_.group), "sensors",
                         visit);
  }

  std::string period_query() const {
    const auto [since, until] = arguments_.wishes.period;
    return (since != Timestamp::min() ? "&since=" + to_rfc3339(since) : "") +
           (until != Timestamp::max() ? "&until=" + to_rfc3339(until) : "");
  }

  // The indexes of the last few that are wanted, as part of a query.
  Result<std::string> range_of_last(const json::value& sensor) {
    std::string target = fmt::format(
        "{}/readings?limit={}&all=true&order=desc{}", sensor_route(full_name_in(sensor)),
        std::min<uint64_t>(arguments_.last, kPageSize), period_query());
    uint64_t count = 0;
    uint64_t highest = 0;
    uint64_t lowest = 1;
    while (!target.empty() && count < arguments_.last) {
      const auto page = queries_.ask(target);
      if (!page && page.error().code == Error::gone && count > 0) break;
      if (!page) return page.error();
      for (const json::value& reading : array_at(*page, "readings")) {
        if (count == arguments_.last || number_at(reading, "block") > last_block_ ||
            !filter_.wants(reading))
          continue;
        ++count;
        lowest = number_at(reading, "index");
        highest = std::max(highest, lowest);
      }
      target = text_at(*page, "next");
    }
    return fmt::format("&after={}&before={}", lowest - 1, highest + 1);
  }

  // Each names its group.
  Result<void> each_version(const json::value& sensor, const LedgerQueries::Visitor& visit) {
    if (number_at(sensor, "readings") == 0) return {};
    std::string target = readings_of(sensor) + period_query();
    if (arguments_.last > 0) target += BBOX_TRY(range_of_last(sensor));
    return queries_.each(target, "readings", [&](json::value reading) -> Result<void> {
      if (number_at(reading, "block") > last_block_ || !reading.is_object()) return {};
      reading.get_object()["group"] = text_at(sensor, "group");
      return visit(reading);
    });
  }

  // The heading comes first, so this takes a pass of its own.
  Result<void> find_columns(const json::value& sensor) {
    std::vector<std::string> columns = printer_.columns.value_or(std::vector<std::string>());
    const auto add = [&](const std::string& name) {
      if (columns.size() < kMostColumns && std::ranges::count(columns, name) == 0)
        columns.push_back(name);
    };
    const auto description = fields::description_from(value_at(sensor, "description"));
    for (const std::string& name : description.columns()) {
      if (std::ranges::count(description.time_fields(), name) == 0) add(name);
    }
    BBOX_TRY(each_version(sensor, [&](json::value reading) -> Result<void> {
      if (!filter_.wants(reading)) return {};
      BBOX_TRY(payloads_.decrypt(reading));
      for (const fields::Field& field : BBOX_TRY(payloads_.decode(reading))->fields())
        add(field.name);
      return {};
    }));
    printer_.columns = std::move(columns);
    return {};
  }

  Result<void> list(const json::value& sensor) {
    if (arguments_.gaps)
      return number_at(sensor, "missing") == 0 ? Result<void>() : list_gaps(sensor);
    return each_version(sensor, [&](const json::value& reading) {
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

  Result<void> print_if(bool wanted, json::value reading) {
    if (!wanted) return {};
    for (const char* of_an_event : {"from", "to", "changed_in"})
      reading.as_object().erase(of_an_event);
    BBOX_TRY(payloads_.decrypt(reading));
    const fields::Decoded* decoded =
        arguments_.fields ? BBOX_TRY(payloads_.decode(reading)) : nullptr;
    if (decoded != nullptr && !decoded->problem.empty())
      ++warnings_[fmt::format("could not be decoded: {}", decoded->problem)];
    if (arguments_.format == "csv") check_csv(reading, decoded);
    const std::string group = text_at(reading, "group");
    return printer_.print(group, std::move(reading.as_object()), decoded);
  }

  void check_csv(const json::value& reading, const fields::Decoded* decoded) {
    if (value_at(reading, "text").is_null() && !flag_at(reading, "encrypted"))
      ++warnings_["had a payload that is not UTF-8, so text is blank; payload has it in base64"];
    const auto lacks_column = [&](const fields::Field& field) {
      return printer_.columns && std::ranges::count(*printer_.columns, field.name) == 0;
    };
    if (decoded != nullptr && std::ranges::any_of(decoded->fields(), lacks_column))
      ++warnings_["had a field that has no column; --format jsonl gives every field"];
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
  // Its details, unless there are many.
  json::value sensor_;
  PayloadReader payloads_{queries_};
  // How many readings each is about.
  std::map<std::string, uint64_t> warnings_;
};

Result<void> print_readings(const ReadingsArguments& arguments) {
  if (arguments.wishes.period.since >= arguments.wishes.period.until)
    return fail(Error::usage, "--since must be before --until");
  if (arguments.fields && arguments.format == "raw")
    return fail(Error::usage, "--fields goes with the formats table, csv and jsonl");
  const auto queries = BBOX_TRY(LedgerQueries::open(arguments.source, arguments.group));
  return Listing(arguments, *queries).run();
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
  command.moment(
      "--since", given.wishes.period.since,
      "Heard from then on: 2h for so long ago, or a date or time such as 2026-01-05T10:00");
  command.moment("--until", given.wishes.period.until, "Heard before then");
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
  const Option fields = command.flag("--fields", given.fields,
                                     "Decode the payloads; in CSV each field gets a column");
  const Option last =
      command.integer("--last", given.last, 1, INT64_MAX, "Only the last N of each sensor");
  command.flag("--gaps", given.gaps, "List the indexes that have no reading instead")
      .excludes(fields)
      .excludes(last)
      .excludes(follow)
      .excludes(status);
  given.source.declare(command).excludes(follow);
}

}  // namespace bbox::cli

#include <thread>

#include "cli/commands/commands.h"
#include "cli/output.h"
#include "cli/queries/ledger_queries.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

struct AlarmsArguments {
  QuerySource source;
  bool json = false;
  bool follow = false;
  Timestamp since = Timestamp::min();
};

std::string versions_in(const json::value& alarm) {
  std::vector<std::string> versions;
  for (const json::value& version : array_at(alarm, "versions")) {
    const Bytes payload = flag_at(version, "encrypted")
                              ? "(encrypted)"
                              : from_base64(text_at(version, "payload")).value_or("");
    versions.push_back(fmt::format("{}: {}", text_at(version, "status"), printable(payload)));
  }
  return join(versions, " | ");
}

std::vector<std::string> row_of(const json::value& alarm) {
  const uint64_t suppressed = number_at(alarm, "suppressed");
  return {
      text_at(alarm, "time"),
      text_at(alarm, "kind") + (suppressed > 0 ? fmt::format(" (after {} more)", suppressed) : ""),
      text_at(alarm, "group") + "/" + text_at(alarm, "sensor"),
      std::to_string(number_at(alarm, "index")),
      std::to_string(number_at(alarm, "block")),
      versions_in(alarm)};
}

const std::vector<std::string> kAlarmHeadings{"TIME",  "KIND",  "SENSOR",
                                              "INDEX", "BLOCK", "VERSIONS"};

bool is_wanted(const AlarmsArguments& arguments, const json::value& alarm) {
  const auto time = parse_rfc3339(text_at(alarm, "time"));
  return !time || *time >= arguments.since;
}

// Columns have fixed widths, since rows are printed as they come.
Result<void> follow_alarms(const AlarmsArguments& arguments, LedgerQueries& queries) {
  const auto print_row = [](const std::vector<std::string>& row) {
    say("{:24}  {:8}  {:32}  {:>10}  {:>8}  {}", row[0], row[1], row[2], row[3], row[4], row[5]);
  };
  const auto print = [&](const json::value& alarm) {
    if (is_wanted(arguments, alarm)) arguments.json ? write_json(alarm) : print_row(row_of(alarm));
  };
  const uint64_t head = number_at(BBOX_TRY(queries.ask("/v1/status")), "height");
  if (!arguments.json) print_row(kAlarmHeadings);
  BBOX_TRY(queries.each("/v1/alarms", "alarms", [&](const json::value& alarm) {
    if (number_at(alarm, "block") <= head) print(alarm);
    return Result<void>();
  }));
  for (std::string target = fmt::format("/v1/changes?type=alarm&after={}", head);;) {
    const json::value page = BBOX_TRY(queries.ask(target));
    for (const json::value& event : array_at(page, "events")) print(value_at(event, "data"));
    BBOX_TRY(flush_output());
    target = text_at(page, "next");
    if (flag_at(page, "up_to_date")) std::this_thread::sleep_for(200ms);
  }
}

Result<void> list_alarms(const AlarmsArguments& arguments) {
  const auto queries = BBOX_TRY(LedgerQueries::open(arguments.source));
  if (arguments.follow) return follow_alarms(arguments, *queries);
  json::array alarms;
  BBOX_TRY(queries->each("/v1/alarms", "alarms", [&](const json::value& alarm) {
    if (is_wanted(arguments, alarm)) alarms.push_back(alarm);
    return Result<void>();
  }));
  if (arguments.json) {
    write_json({{"alarms", std::move(alarms)}});
    return {};
  }
  std::vector<std::vector<std::string>> rows{kAlarmHeadings};
  for (const json::value& alarm : alarms) rows.push_back(row_of(alarm));
  alarms.empty() ? say("no alarms") : write_table(rows);
  return {};
}

}  // namespace

void declare_alarms(const Command& bbox) {
  const auto arguments = std::make_shared<AlarmsArguments>();
  const Command command =
      bbox.command("alarms", "List the evidence of forgery on the ledger",
                   "bbox alarms --cluster plant", [arguments] { return list_alarms(*arguments); });
  command.flag("--json", arguments->json, "Print JSON");
  command.moment(
      "--since", arguments->since,
      "Raised from then on: 2h for so long ago, or a date or time such as 2026-01-05T10:00");
  const Option follow = command.flag("--follow", arguments->follow,
                                     "Go on printing them; with --json, one object a line");
  arguments->source.declare(command).excludes(follow);
}

}  // namespace bbox::cli

#include "cli/commands/commands.h"
#include "cli/commands/ledger_queries.h"
#include "cli/output.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

struct AlarmsArguments {
  QuerySource source;
  bool json = false;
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

Result<void> list_alarms(const AlarmsArguments& arguments) {
  const auto queries = BBOX_TRY(LedgerQueries::open(arguments.source));
  json::array alarms;
  BBOX_TRY(queries->each("/v1/alarms", "alarms", [&](const json::value& alarm) {
    alarms.push_back(alarm);
    return Result<void>();
  }));
  if (arguments.json) {
    write_json({{"alarms", std::move(alarms)}});
    return {};
  }
  std::vector<std::vector<std::string>> rows{
      {"TIME", "KIND", "SENSOR", "INDEX", "BLOCK", "VERSIONS"}};
  for (const json::value& alarm : alarms) {
    const uint64_t suppressed = number_at(alarm, "suppressed");
    rows.push_back({text_at(alarm, "time"),
                    text_at(alarm, "kind") +
                        (suppressed > 0 ? fmt::format(" (after {} more)", suppressed) : ""),
                    text_at(alarm, "group") + "/" + text_at(alarm, "sensor"),
                    std::to_string(number_at(alarm, "index")),
                    std::to_string(number_at(alarm, "block")), versions_in(alarm)});
  }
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
  arguments->source.declare(command);
}

}  // namespace bbox::cli

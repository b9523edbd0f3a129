#include <iostream>

#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/config_change.h"
#include "cli/output.h"
#include "cli/possession.h"
#include "cli/queries/ledger_queries.h"
#include "cli/settings/network_file.h"
#include "core/strings.h"
#include "msp/config_change.h"
#include "msp/join.h"
#include "net/http/config_json.h"
#include "peer/api/block_json.h"

namespace bbox::cli {
namespace {

struct ConfigArguments {
  ChangeOptions options;
  QuerySource source;
  bool json = false;
  bool yes = false;
  Path file;
  std::vector<std::string> codes;
  uint64_t block_bytes = 0;
  std::optional<Duration> block_timeout;
  std::optional<uint64_t> snapshot_mib;
};

// The configuration as the most advanced of a few nodes has it.
Result<Session> open_current(const Access& access) {
  Session session = BBOX_TRY(access.open());
  static_cast<void>(session.best_peer());
  return session;
}

Result<void> show_config(const ConfigArguments& arguments) {
  const Session session = BBOX_TRY(open_current(arguments.options.access));
  if (arguments.json) {
    write_json(net::to_json(session.config()));
  } else {
    write_output(network_yaml(session.config()));
  }
  return {};
}

// Oldest first. The configuration blocks prove themselves, so any node will do.
Result<json::array> history_at(const QuerySource& source) {
  json::array entries;
  if (source.offline() || !source.reader.peers.empty()) {
    const auto queries = BBOX_TRY(LedgerQueries::open(source));
    BBOX_TRY(queries->each("/v1/config/history", "history", [&](const json::value& entry) {
      entries.insert(entries.begin(), entry);
      return Result<void>();
    }));
    return entries;
  }
  const Session session = BBOX_TRY(open_current(source.access));
  const ledger::Tip* before = &session.genesis().tip;
  entries.push_back(peer::describe_update(nullptr, {{}, *before}));
  for (const ledger::Extension& update : session.updates())
    entries.push_back(peer::describe_update(std::exchange(before, &update.tip), update));
  return entries;
}

Result<void> show_history(const ConfigArguments& arguments) {
  json::array entries = BBOX_TRY(history_at(arguments.source));
  if (arguments.json) {
    write_json({{"history", std::move(entries)}});
    return {};
  }
  for (const json::value& entry : entries) {
    std::vector<std::string> signers;
    for (const json::value& name : array_at(entry, "signers"))
      signers.emplace_back(name.as_string());
    say("configuration {}, block {}, {}, {}", number_at(entry, "sequence"),
        number_at(entry, "block"), text_at(entry, "time"),
        signers.empty() ? "genesis" : "signed by " + join(signers, ", "));
    for (const json::value& line : array_at(entry, "changes"))
      say("  {}", std::string_view(line.as_string()));
  }
  return {};
}

Result<void> set_blocks(const ConfigArguments& arguments) {
  if (arguments.block_bytes == 0 && !arguments.block_timeout && !arguments.snapshot_mib)
    return fail(Error::usage, "give --block-bytes or --block-timeout, or --snapshot-mib");
  return change_config(arguments.options, [&](msp::Config& config) -> Result<void> {
    if (arguments.block_bytes != 0)
      config.block_bytes = static_cast<uint32_t>(arguments.block_bytes);
    if (arguments.block_timeout)
      config.block_timeout = std::chrono::round<Milliseconds>(*arguments.block_timeout);
    if (arguments.snapshot_mib) config.snapshot_bytes = *arguments.snapshot_mib << 20;
    return arguments.options.stage ? Result<void>() : config.validate();
  });
}

Result<void> ask_to_go_on() {
  note("Go on? [y/N]");
  std::string answer;
  std::getline(std::cin, answer);
  if (lower_case(answer) != "y" && lower_case(answer) != "yes") return fail("nothing was changed");
  return {};
}

Result<void> apply_file(const ConfigArguments& arguments) {
  const NetworkId network = BBOX_TRY(arguments.options.access.credentials()).genesis.tip.network;
  const auto edit = [&](msp::Config& config) -> Result<void> {
    msp::Config wanted = BBOX_TRY(load_network(arguments.file, &config));
    for (const msp::Application& application : msp::applications_in(config, wanted)) {
      if (!arguments.options.file.empty())
        note("other signers need the code {} for {}", application.code(network), application.name);
    }
    config = std::move(wanted);
    return {};
  };
  const bool asks = !arguments.yes && !arguments.options.dry_run && ::isatty(STDIN_FILENO) != 0;
  return change_config(arguments.options, edit, asks ? ask_to_go_on : nullptr);
}

}  // namespace

void declare_admin_config(const Command& admin) {
  const auto arguments = std::make_shared<ConfigArguments>();
  ChangeOptions& options = arguments->options;
  const Command config = admin.group("config", "Read and change the configuration");
  const auto declare = [&](const std::string& name, const std::string& summary,
                           const std::string& words, auto action) {
    return config.command(name, summary,
                          fmt::format("bbox admin config {}{} --cluster plant", name, words),
                          [arguments, action] { return action(*arguments); });
  };
  const auto reader = [&](const Command& command) {
    options.access.declare(command);
    return command;
  };

  reader(declare("show", "Print it as YAML that apply takes", "", show_config))
      .flag("--json", arguments->json, "Print JSON");
  const Command history =
      declare("history", "List every change, and who signed it", "", show_history);
  arguments->source.declare(history);
  history.flag("--json", arguments->json, "Print JSON");

  const Command set = declare("set", "Set how blocks are cut, and where snapshots fall",
                              " --block-timeout 20ms", set_blocks);
  set.integer("--block-bytes", arguments->block_bytes, msp::Config::kSmallestBlock,
              msp::Config::kLargestBlock, "A block is cut at this size");
  set.duration("--block-timeout", arguments->block_timeout,
               "Or when its oldest transaction is this old");
  set.parsed(
      "--snapshot-mib", "SIZE", arguments->snapshot_mib,
      [](const std::string& text) { return parse_integer(text, 0, msp::Config::kMostSnapshotMib); },
      "A snapshot falls after so many MiB of readings, and a reading from before the last "
      "but one is refused; 0 for none");
  options.declare(set);

  const Command apply = declare("apply", "Show how a YAML file differs, and change to it",
                                " network.yaml", apply_file);
  apply.path("FILE", "", arguments->file, "The wanted state").required();
  apply.flag("--yes", arguments->yes, "Do not ask, even at a terminal");
  apply.flag("--dry-run", options.dry_run,
             "Show the difference and make every check, but change nothing");
  apply.flag(kRiskUnprovenKey, options.risk_unproven_keys,
             "Give an orderer a key with no proof that anyone holds it; if nobody does, the "
             "network may stop for good");
  options.declare(apply);

  reader(declare("diff", "Show the staged changes", "",
                 [](const ConfigArguments& given) { return show_staged(given.options.access); }));
  reader(declare("commit", "Commit the staged changes as one update", "",
                 [](const ConfigArguments& given) { return commit_staged(given.options); }))
      .path("--out", "FILE", options.file,
            "Write the update here for others to sign, and do not commit it");
  reader(declare("discard", "Drop the staged changes", "", [](const ConfigArguments& given) {
    return discard_staged(given.options.access);
  }));

  const Command sign = reader(declare("sign", "Check and sign an update in a file, with no network",
                                      " update", [](const ConfigArguments& given) {
                                        return sign_change(given.options.access, given.file,
                                                           given.codes, ChangeKind::config);
                                      }));
  sign.path("FILE", "", arguments->file, "Written by --out").required();
  sign.texts("--code", "CODE", arguments->codes, "The code of each key that it brings in");
  reader(declare("submit", "Commit an update that is fully signed", " update",
                 [](const ConfigArguments& given) {
                   return submit_change(given.options.access, given.file);
                 }))
      .path("FILE", "", arguments->file, "Written by --out")
      .required();
}

}  // namespace bbox::cli

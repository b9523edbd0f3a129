#include "ledger/ledger.h"

#include "cli/access.h"
#include "cli/client/ledger_source.h"
#include "cli/commands/commands.h"
#include "cli/commands/ledger_recovery.h"
#include "cli/output.h"
#include "cli/settings/node_settings.h"
#include "core/hint.h"
#include "core/strings.h"
#include "ledger/audit/audit.h"
#include "ledger/store/archive.h"
#include "ledger/store/rocks_store.h"
#include "ledger/store/segment_archive.h"
#include "ledger/sync/ledger_writer.h"
#include "ledger/sync/restore.h"
#include "peer/api/block_json.h"

namespace bbox::cli {
namespace {

struct LedgerArguments {
  Access access;
  Path data;
  Path other;
  Path archive;
  Path genesis;
  Path config;
  std::string role;
  std::string peer;
  uint64_t height = 0;
  std::optional<Digest> expected_head;
  bool json = false;
  bool strict = false;
  bool from_snapshot = false;
  bool segments = false;
};

json::object to_json(const ledger::AuditReport& report) {
  json::object statuses;
  for (size_t i = 0; i < report.statuses.size(); ++i)
    statuses[ledger::kStatusNames.at(i)] = report.statuses.at(i);
  return {{"height", report.height.value},
          {"head", report.head.hex()},
          {"snapshot",
           report.snapshot == Height() ? json::value() : json::value(report.snapshot.value)},
          {"rules", report.rules},
          {"transactions", report.transactions},
          {"refused_transactions", report.refused_transactions},
          {"sensors", report.sensors},
          {"readings", report.readings},
          {"readings_under_rules_1", report.readings_under_first_rules},
          {"alarms", report.alarms},
          {"statuses", std::move(statuses)}};
}

void print_report(const ledger::AuditReport& report, bool passed,
                  const std::string& alarms_command) {
  const bool whole = report.snapshot == Height();
  say("{}verified blocks {} to {}: {} ({} refused), {}, {}", passed ? "ok: " : "",
      whole ? Height() : report.snapshot.next(), report.height,
      count_of(report.transactions, "transaction"), report.refused_transactions,
      count_of(report.sensors, "sensor"), count_of(report.readings, "reading"));
  if (!whole) {
    say("started from the snapshot at block {}, which the ledger endorses; the sensors and "
        "readings "
        "are counted from block 0, and the rest from there",
        report.snapshot);
  }
  if (!whole && report.first_held <= report.snapshot)
    say("of blocks {} to {}, only the hashes were checked", report.first_held, report.snapshot);
  say("head {}", report.head.hex());
  std::vector<std::string> counts;
  counts.reserve(report.statuses.size());
  for (size_t i = 0; i < report.statuses.size(); ++i)
    counts.push_back(fmt::format("{} {}", report.statuses.at(i), ledger::kStatusNames.at(i)));
  say("versions: {}", join(counts, ", "));
  say("{}{}", count_of(report.alarms, "alarm"),
      report.alarms > 0
          ? ": the ledger is intact, and holds evidence of forgery; see " + alarms_command
          : "");
  if (report.rules == msp::kFirstRules) {
    say("{}", first_rules_warning());
  } else if (report.readings_under_first_rules > 0) {
    say("{} came under rules version 1, where confirmed is no proof",
        count_of(report.readings_under_first_rules, "reading"));
  }
}

Result<void> verify_ledger(const LedgerArguments& arguments) {
  if (arguments.data.empty()) return fail(Error::usage, "give --data FOLDER or --archive FILE");
  const ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::load(arguments.genesis));
  const LedgerOnDisk source = BBOX_TRY(LedgerOnDisk::open(arguments.data));
  const auto& [store, blocks] = source;
  const auto scratch = BBOX_TRY(ledger::open_scratch_store());
  const ledger::AuditOptions options{arguments.expected_head, progress_notes("checked"),
                                     arguments.from_snapshot};
  const ledger::AuditReport report =
      BBOX_TRY(store ? ledger::audit(*store, *scratch, genesis, options)
                     : ledger::audit(*blocks, *scratch, genesis, options));
  Result<void> passed = source.check_whole();
  if (passed) passed = source.check_no_fork();
  if (passed && arguments.strict && report.alarms > 0)
    passed = fail("the ledger holds {}", count_of(report.alarms, "alarm"));
  const std::string alarms_command =
      fmt::format("bbox alarms --data {} --genesis {}", hint::shell_word(arguments.data.string()),
                  hint::shell_word(arguments.genesis.string()));
  arguments.json ? write_json(to_json(report))
                 : print_report(report, static_cast<bool>(passed), alarms_command);
  return passed;
}

Result<Session> session_for(const LedgerArguments& arguments) {
  if (arguments.access.cluster.empty() && arguments.access.profile.empty())
    return fail(Error::usage, "give --data FOLDER, --cluster DIR or --profile FILE");
  return arguments.access.open();
}

Result<const msp::Node*> peer_for(const LedgerArguments& arguments, Session& session) {
  if (arguments.peer.empty()) return session.best_peer();
  const msp::Node* node = session.config().node(arguments.peer);
  if (node == nullptr || node->role() != msp::Role::peer)
    return fail("there is no peer \"{}\"", arguments.peer);
  return node;
}

Result<void> export_blocks(ledger::BlockReader& blocks, const ledger::Genesis& genesis,
                           const LedgerArguments& arguments) {
  const Path& file = arguments.archive;
  if (arguments.segments) {
    const auto [first, tip] =
        BBOX_TRY(extend_segment_archive(file, blocks, genesis, progress_notes("wrote")));
    first > tip.height ? say("{} already has blocks 0 to {}", file.string(), tip.height)
                       : say("wrote blocks {} to {} to {}", first, tip.height, file.string());
    say("head {}", tip.hash.hex());
    return {};
  }
  const ledger::Tip tip = BBOX_TRY(write_archive(file, blocks, genesis, progress_notes("wrote")));
  say("wrote blocks 0 to {} to {}", tip.height, file.string());
  say("head {}", tip.hash.hex());
  return {};
}

Result<void> export_ledger(const LedgerArguments& arguments) {
  if (!arguments.data.empty()) {
    const LedgerOnDisk source = BBOX_TRY(LedgerOnDisk::open(arguments.data));
    const Bytes first = *BBOX_TRY(source.blocks->read({}));
    const auto genesis = BBOX_TRY(ledger::Genesis::parse(first).within("block 0"));
    BBOX_TRY(export_blocks(*source.blocks, genesis, arguments));
    return source.check_whole();
  }
  Session session = BBOX_TRY(session_for(arguments));
  const msp::Node& peer = *BBOX_TRY(peer_for(arguments, session));
  const auto blocks = BBOX_TRY(blocks_at(session, peer));
  return export_blocks(*blocks, session.genesis(), arguments);
}

Result<void> import_ledger(LedgerArguments arguments) {
  ledger::StorageSettings storage;
  if (!arguments.config.empty()) {
    const NodeSettings settings = BBOX_TRY(NodeSettings::load(arguments.config, std::nullopt));
    arguments.data = settings.data.value;
    arguments.genesis = settings.genesis.value;
    arguments.role = name_of(settings.role);
    storage = settings.storage;
  } else if (arguments.data.empty() || arguments.genesis.empty()) {
    return fail(Error::usage, "give the node's --config FILE, or --data FOLDER and --genesis FILE");
  }
  const ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::load(arguments.genesis));
  const auto blocks = BBOX_TRY(ledger::is_segment_archive(arguments.archive)
                                   ? ledger::open_segment_archive(arguments.archive)
                                   : ledger::open_archive(arguments.archive));
  // A bad archive must not leave a node with part of a ledger.
  BBOX_TRY(follow(*blocks, genesis, progress_notes("checked"),
                  [](const ledger::Extension& /*block*/) { return Result<void>(); }));
  const auto store = BBOX_TRY(ledger::open_store(arguments.data, storage.archive_folder));
  const msp::Role role = arguments.role == "orderer" ? msp::Role::orderer : msp::Role::peer;
  const ledger::Tip tip =
      BBOX_TRY(restore(*blocks, *store, genesis, role, progress_notes("wrote"), storage));
  say("restored blocks 0 to {} in {}, in the role {}", tip.height, arguments.data.string(),
      name_of(role));
  say("head {}", tip.hash.hex());
  return {};
}

// A folder holds its own genesis block, and says whose it is.
Result<std::pair<ledger::Genesis, msp::Role>> owner_of(const Path& data) {
  const LedgerOnDisk source = BBOX_TRY(LedgerOnDisk::open(data));
  if (!source.store) return fail("{} is an archive, and not a node's data folder", data.string());
  const SharedBytes first = BBOX_TRY(source.blocks->read({}));
  ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::parse(*first).within("block 0"));
  const auto role = BBOX_TRY(ledger::Chain::owner_of(*source.store, genesis));
  return std::pair(std::move(genesis), role.value_or(msp::Role::peer));
}

Result<void> compact_ledger(const LedgerArguments& arguments) {
  const auto [genesis, role] = BBOX_TRY(owner_of(arguments.data));
  auto store = BBOX_TRY(ledger::open_store(arguments.data));
  const uint64_t before = BBOX_TRY(store->usage()).bytes;
  const auto writer =
      BBOX_TRY(ledger::LedgerWriter::open(*store, genesis, role, ledger::StorageSettings()));
  const Height first = writer->chain().segments()->packed_end();
  const Height head = writer->tip().height;
  const ledger::Progress progress = progress_notes("packed");
  BBOX_TRY(writer->pack_all([&](Height done) { progress(done, head); }));
  first > head ? say("blocks up to {} were packed already", head)
               : say("packed blocks {} to {}", first, head);
  say("{} takes {} bytes, and took {}", arguments.data.string(), BBOX_TRY(store->usage()).bytes,
      before);
  return {};
}

Result<ledger::Block> block_in(const LedgerOnDisk& source, Height height) {
  SharedBytes bytes = BBOX_TRY(source.blocks->read(height));
  return ledger::Block::parse(std::move(bytes)).within(fmt::format("block {}", height));
}

// Certificates may differ: PBFT orderers can hold different votes for one block.
Result<void> compare_ledgers(const LedgerArguments& arguments) {
  const std::string one = arguments.data.string();
  const std::string other = arguments.other.string();
  const LedgerOnDisk first = BBOX_TRY(LedgerOnDisk::open(one));
  const LedgerOnDisk second = BBOX_TRY(LedgerOnDisk::open(other));
  const Height shared = std::min(first.blocks->head(), second.blocks->head());
  const ledger::Progress progress = progress_notes("compared");
  Digest hash;
  const Height start = std::max(first.blocks->first_held(), second.blocks->first_held());
  if (start > shared) return fail("they hold no blocks of the same height");
  for (Height height = start; height <= shared; height = height.next()) {
    hash = BBOX_TRY(block_in(first, height).within(one)).hash;
    const Digest rival = BBOX_TRY(block_in(second, height).within(other)).hash;
    if (hash != rival) {
      return fail("they part at block {}: its hash is {} in {}, and {} in {}", height, hash.hex(),
                  one, rival.hex(), other);
    }
    progress(height, shared);
  }
  say("they agree on blocks {} to {}, which has hash {}", start, shared, hash.hex());
  if (first.blocks->head() > shared) say("{} goes on to block {}", one, first.blocks->head());
  if (second.blocks->head() > shared) say("{} goes on to block {}", other, second.blocks->head());
  return {};
}

Result<void> print_block(const LedgerArguments& arguments) {
  const Height height{arguments.height};
  if (arguments.data.empty()) {
    Session session = BBOX_TRY(session_for(arguments));
    const msp::Node& peer = *BBOX_TRY(peer_for(arguments, session));
    write_json(BBOX_TRY(session.ask(peer, fmt::format("/v1/blocks/{}?full=true", height))));
    return {};
  }
  const LedgerOnDisk source = BBOX_TRY(LedgerOnDisk::open(arguments.data));
  if (height > source.blocks->head())
    return fail("this ledger ends at block {}", source.blocks->head());
  // Only a peer's folder has one.
  const auto outcome = source.store ? ledger::stored_outcome(*source.store, height) : Error();
  write_json(peer::to_json(BBOX_TRY(block_in(source, height)),
                           outcome ? *outcome : pb::BlockOutcome(), true));
  return {};
}

}  // namespace

void declare_ledger(const Command& bbox) {
  const auto arguments = std::make_shared<LedgerArguments>();
  LedgerArguments& given = *arguments;
  const Command ledger = bbox.group("ledger", "Examine, back up and restore a ledger");
  const auto declare = [&](const std::string& name, const std::string& summary,
                           const std::string& words, auto action) {
    return ledger.command(name, summary, fmt::format("bbox ledger {} {}", name, words),
                          [arguments, action] { return action(*arguments); });
  };
  const auto data = [&](const Command& command) {
    return command.path("--data,--archive", "PATH", given.data,
                        "A node's data folder, running or not, or an archive");
  };
  const auto genesis = [&](const Command& command) {
    return command.path("--genesis", "FILE", given.genesis,
                        "The genesis block, from a source that you trust");
  };
  const auto source = [&](const Command& command) {
    command.text("--peer", "NAME", given.peer, "By default one with the longest ledger")
        .excludes(data(command));
    given.access.declare(command);
  };

  const Command check =
      declare("verify", "Check every block against the genesis block, with no network",
              "--data plant/group1-peer1/data --genesis plant/genesis.block", verify_ledger);
  data(check);
  genesis(check).required();
  check.parsed("--expect-head", "HASH", given.expected_head, parse_hex<Digest>,
               "Fail unless the last block has this hash");
  check.flag("--strict", given.strict, "Fail if the ledger holds an alarm");
  check.flag("--from-snapshot", given.from_snapshot,
             "Start from the folder's latest endorsed snapshot, and read no block before it");
  check.flag("--json", given.json, "Print JSON");

  const Command save = declare("export", "Write a node's ledger to a portable archive",
                               "--out plant.archive --cluster plant", export_ledger);
  save.path("--out", "FILE", given.archive, "The archive, which must not exist").required();
  save.flag("--segments", given.segments,
            "Write a folder of segments instead; if it exists, add only the blocks that it lacks");
  source(save);

  declare("compact", "Pack all the blocks of a stopped node into segments",
          "--data plant/group1-peer1/data", compact_ledger)
      .path("--data", "FOLDER", given.data, "The node's data folder")
      .required();

  const Command load =
      declare("import", "Restore a stopped node's ledger from an archive",
              "plant.archive --config plant/group1-peer1/node.yaml", import_ledger);
  load.path("FILE", "", given.archive, "The archive").required();
  const Option config = load.path("--config", "FILE", given.config, "The node's settings");
  load.path("--data", "FOLDER", given.data, "Or else its data folder").excludes(config);
  genesis(load).excludes(config);
  load.choice("--role", given.role, {"peer", "orderer"}, "Its role; peer by default")
      .excludes(config);

  const Command compare = declare("compare", "Say where two ledgers part, if they do",
                                  "plant/orderer1/data plant.archive", compare_ledgers);
  compare.path("ONE", "", given.data, "A data folder or an archive").required();
  compare.path("OTHER", "", given.other, "Another").required();

  const Command show = declare("block", "Print a block as JSON", "12 --cluster plant", print_block);
  show.integer("HEIGHT", given.height, 0, INT64_MAX, "The genesis block is 0").required();
  source(show);

  declare_recovery(ledger);
}

}  // namespace bbox::cli

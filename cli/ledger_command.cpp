#include "cli/commands.h"
#include "cli/output.h"
#include "core/text.h"
#include "ledger/audit.h"
#include "ledger/rocks_store.h"

namespace bbox::cli {
namespace {

constexpr Duration kProgressInterval = 2s;

struct VerifyArguments {
  Path data;
  Path genesis;
  std::optional<Digest> expected_head;
};

Result<void> verify(const VerifyArguments& arguments) {
  const ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::load(arguments.genesis));
  const auto store = BBOX_TRY(ledger::open_store_read_only(arguments.data));
  const auto scratch = BBOX_TRY(ledger::open_scratch_store());
  Instant next_note = Now::read().instant + kProgressInterval;
  const auto progress = [&](Height done, Height total) {
    if (Now::read().instant < next_note) return;
    note("checked block {} of {}", done, total);
    next_note += kProgressInterval;
  };
  const ledger::AuditReport report =
      BBOX_TRY(ledger::audit(*store, *scratch, genesis, {arguments.expected_head, progress}));
  say("ok: verified blocks 0 to {}: {} ({} refused), {}, {}", report.height,
      count_of(report.transactions, "transaction"), report.refused_transactions,
      count_of(report.sensors, "sensor"), count_of(report.readings, "reading"));
  say("head {}", report.head.hex());
  return {};
}

}  // namespace

void declare_ledger(const Command& bbox) {
  const auto arguments = std::make_shared<VerifyArguments>();
  const Command command =
      bbox.group("ledger", "Examine a node's ledger, with no network")
          .command(
              "verify", "Check every block against the genesis block",
              "bbox ledger verify --data plant/group1-peer1/data --genesis plant/genesis.block",
              [arguments] { return verify(*arguments); });
  command.path("--data", "FOLDER", arguments->data, "A peer's or an orderer's data folder")
      .required();
  command
      .path("--genesis", "FILE", arguments->genesis,
            "The genesis block, from a source that you trust")
      .required();
  command.parsed("--expect-head", "HASH", arguments->expected_head, parse_hex<Digest>,
                 "Fail unless the last block has this hash");
}

}  // namespace bbox::cli

#include <boost/json/serialize.hpp>

#include "cli/commands/commands.h"
#include "cli/output.h"
#include "cli/queries/receipt_maker.h"
#include "core/strings.h"
#include "core/text/encoding.h"

namespace bbox::cli {
namespace {

struct ReceiptArguments {
  QuerySource source;
  std::string sensor;
  uint64_t index = 0;
  uint64_t nth = 0;
  Path file;
  Path genesis;
  std::string required;
};

std::string why_not_confirmed(const ledger::ReceiptFacts& facts) {
  if (facts.claim && facts.claim->status != ledger::Status::confirmed)
    return fmt::format("the reading was {} when the receipt was made",
                       name_of(facts.claim->status));
  if (!facts.claim || facts.header.version < msp::kProofRules)
    return "the reading was committed under rules version 1, which prove none";
  return "its maker said so, but no majority of the group's peers has signed that; take the "
         "receipt while most of them are running, and with --peer name each of those";
}

Result<void> check_requirement(const ReceiptArguments& arguments,
                               const ledger::ReceiptFacts& facts) {
  if (arguments.required.empty() || facts.confirmed) return {};
  return fail("the receipt does not prove the reading confirmed: {}", why_not_confirmed(facts));
}

Result<void> fetch_receipt(const ReceiptArguments& arguments) {
  const std::unique_ptr<AtomicFile> file = BBOX_TRY(AtomicFile::begin(arguments.file));
  const auto queries = BBOX_TRY(LedgerQueries::open(arguments.source));
  const auto [receipt, facts] =
      BBOX_TRY(make_receipt(*queries, arguments.sensor, arguments.index, arguments.nth));
  BBOX_TRY(check_requirement(arguments, facts));
  BBOX_TRY(file->append(json::serialize(peer::to_json(receipt, facts, queries->genesis())) + "\n"));
  BBOX_TRY(file->finish());
  say("wrote a receipt for reading {} of {}, as {} heard it, in block {}, to {}", facts.index,
      facts.sensor, facts.group, facts.header.height, arguments.file.string());
  if (!facts.confirmed)
    note("it does not prove the reading confirmed: {}", why_not_confirmed(facts));
  return {};
}

std::string describe_payload(const ledger::ReceiptFacts& facts, const Bytes& payload) {
  return facts.encrypted ? "(encrypted) " + to_base64(payload) : payload;
}

std::string describe_rivals(const ledger::ReceiptFacts& facts) {
  if (!facts.claim) return "not stated; only the whole ledger shows them";
  std::vector<std::string> payloads;
  for (const ledger::StatusClaim::Rival& rival : facts.claim->rivals)
    payloads.push_back(describe_payload(facts, rival.payload));
  return fmt::format("as of block {}, by the word of {}: {}", facts.claim->height,
                     facts.attested_by.empty() ? "its maker" : join(facts.attested_by, ", "),
                     payloads.empty() ? "none" : join(payloads, " | "));
}

std::string_view describe_seal(const ledger::ReceiptFacts& facts) {
  using Seal = ledger::Seal;
  if (!facts.sealed) return "none: this sensor does not seal";
  if (facts.seal == Seal::unchecked)
    return "UNCHECKED: with no later key in the receipt, this version could be forged";
  return facts.seal == Seal::matches ? "matches the sensor's next key" : "BROKEN";
}

Result<void> check_receipt(const ReceiptArguments& arguments) {
  const ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::load(arguments.genesis));
  const std::string text = BBOX_TRY(read_text_file(arguments.file, 256 << 20));
  const ledger::ReceiptFacts facts =
      BBOX_TRY(peer::verify_receipt(text, genesis).within(arguments.file.string())).facts;
  const bool forged = facts.seal == ledger::Seal::broken;
  std::string_view verdict = forged ? "forged" : "ok";
  if (facts.claim && !is_served(facts.claim->status)) verdict = name_of(facts.claim->status);
  if (verdict == "ok" && !check_requirement(arguments, facts)) verdict = "not proven";
  say("{}: as of block {}, the ledger of {} holds reading {} of {}, a sensor of {}", verdict,
      facts.header.height, genesis.tip.config->name, facts.index, facts.sensor, facts.enrolled_by);
  write_table(
      {{"payload", describe_payload(facts, facts.payload)},
       {"status", facts.confirmed ? "confirmed, as a majority of its group's peers have signed"
                                  : "NOT proven to be confirmed: " + why_not_confirmed(facts)},
       {"rivals", describe_rivals(facts)},
       {"seal", std::string(describe_seal(facts))},
       {"heard",
        fmt::format("{}{} by {} of {}", to_rfc3339(facts.received), facts.late ? ", late," : "",
                    join(facts.witnesses, ", "), facts.group)},
       {"sensor", fmt::format("{}enrolled by {} in block {}, with public key {}",
                              facts.keyed ? "keyed, " : "", facts.enrolled_by, facts.enrolled_in,
                              facts.public_key.hex())},
       {"block", fmt::format("{}, of {}, certified under configuration {}", facts.block.hex(),
                             to_rfc3339(facts.header.time), facts.config_sequence)}});
  if (facts.group != facts.enrolled_by) {
    say("{} enrolled this sensor, and {} heard it; that is right only if it was transferred, which "
        "a receipt cannot show",
        facts.enrolled_by, facts.group);
  }
  if (!facts.claim) {
    say("only the whole ledger shows that it has no rival, was not late, and passed validation "
        "with its enrolment");
  }
  return forged ? fail("the receipt is sound, and proves this version of the reading forged")
                : check_requirement(arguments, facts);
}

}  // namespace

void declare_receipt(const Command& bbox) {
  const auto arguments = std::make_shared<ReceiptArguments>();
  const Command receipt = bbox.group("receipt", "Prove one reading to someone who has no ledger");
  const Command get = receipt.command(
      "get", "Write a self-contained proof of one reading",
      "bbox receipt get --sensor boiler --index 7 --out boiler-7.json --cluster plant",
      [arguments] { return fetch_receipt(*arguments); });
  get.text("--sensor", "NAME", arguments->sensor, "Its name, or group/name").required();
  get.integer("--index", arguments->index, 1, INT64_MAX, "The reading's index").required();
  get.integer("--nth", arguments->nth, 1, UINT32_MAX,
              "Which version, in the order of readings --all; by default the one that is served");
  get.path("--out", "FILE", arguments->file, "The receipt, which must not exist").required();
  arguments->source.declare(get);

  const Command check =
      receipt.command("verify", "Check a receipt with only the genesis block",
                      "bbox receipt verify boiler-7.json --genesis plant/genesis.block",
                      [arguments] { return check_receipt(*arguments); });
  check.path("FILE", "", arguments->file, "The receipt").required();
  check
      .path("--genesis", "FILE", arguments->genesis,
            "The genesis block, from a source that you trust")
      .required();
  for (const Command& command : {get, check})
    command.choice("--require", arguments->required, {"confirmed"},
                   "Fail unless the receipt proves this status");
}

}  // namespace bbox::cli

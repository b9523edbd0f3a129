#include "cli/access.h"
#include "cli/commands/commands.h"
#include "cli/output.h"
#include "core/strings.h"
#include "core/text/encoding.h"
#include "peer/api/receipt_json.h"

namespace bbox::cli {
namespace {

struct ReceiptArguments {
  Access access;
  std::string sensor;
  uint64_t index = 0;
  uint64_t nth = 0;
  Path file;
  Path genesis;
};

Result<void> fetch_receipt(const ReceiptArguments& arguments) {
  const std::unique_ptr<AtomicFile> file = BBOX_TRY(AtomicFile::begin(arguments.file));
  Session session = BBOX_TRY(arguments.access.open());
  const msp::Node& source = *BBOX_TRY(session.best_peer());
  const Bytes text = BBOX_TRY(session.fetch(
      source, fmt::format("/v1/sensors/{}/receipt?index={}{}",
                          net::percent_encode(arguments.sensor), arguments.index,
                          arguments.nth == 0 ? "" : fmt::format("&nth={}", arguments.nth))));
  const ledger::ReceiptFacts facts = BBOX_TRY(
      peer::verify_receipt(text, session.genesis()).within("the receipt from " + source.name));
  if (facts.index != arguments.index ||
      facts.sensor != arguments.sensor.substr(arguments.sensor.find('/') + 1))
    return fail("{} sent a receipt for another reading", source.name);
  BBOX_TRY(file->append(text));
  BBOX_TRY(file->finish());
  say("wrote a receipt for reading {} of {}, as {} heard it, in block {}, to {}", facts.index,
      facts.sensor, facts.group, facts.header.height, arguments.file.string());
  return {};
}

std::string_view describe_seal(const ledger::ReceiptFacts& facts) {
  using Seal = ledger::Evidence::Seal;
  if (!facts.sealed) return "none: this sensor does not seal";
  if (facts.seal == Seal::unchecked)
    return "UNCHECKED: with no later key in the receipt, this version could be forged";
  return facts.seal == Seal::matches ? "matches the sensor's next key" : "BROKEN";
}

Result<void> check_receipt(const ReceiptArguments& arguments) {
  const ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::load(arguments.genesis));
  const std::string text = BBOX_TRY(read_text_file(arguments.file, 256 << 20));
  const ledger::ReceiptFacts facts =
      BBOX_TRY(peer::verify_receipt(text, genesis).within(arguments.file.string()));
  const bool forged = facts.seal == ledger::Evidence::Seal::broken;
  say("{}: as of block {}, the ledger of {} holds reading {} of {}", forged ? "forged" : "ok",
      facts.header.height, genesis.tip.config->name, facts.index, facts.sensor);
  write_table(
      {{"payload", facts.encrypted ? "(encrypted) " + to_base64(facts.payload) : facts.payload},
       {"seal", std::string(describe_seal(facts))},
       {"heard",
        fmt::format("{}{} by {} of {}", to_rfc3339(facts.received), facts.late ? ", late," : "",
                    join(facts.witnesses, ", "), facts.group)},
       {"sensor", fmt::format("enrolled by {} in block {}, with public key {}", facts.enrolled_by,
                              facts.enrolled_in, facts.public_key.hex())},
       {"block", fmt::format("{}, of {}, certified under configuration {}", facts.block.hex(),
                             to_rfc3339(facts.header.time), facts.config_sequence)}});
  if (facts.group != facts.enrolled_by) {
    say("another group heard it than enrolled it, which is right only after a transfer; the "
        "receipt does "
        "not show one");
  }
  say("only the whole ledger shows that it has no rival, was not late, and passed validation with "
      "its "
      "enrolment");
  return forged ? fail("the receipt is sound, and proves this version of the reading forged")
                : Result<void>();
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
  arguments->access.declare(get);

  const Command check =
      receipt.command("verify", "Check a receipt with only the genesis block",
                      "bbox receipt verify boiler-7.json --genesis plant/genesis.block",
                      [arguments] { return check_receipt(*arguments); });
  check.path("FILE", "", arguments->file, "The receipt").required();
  check
      .path("--genesis", "FILE", arguments->genesis,
            "The genesis block, from a source that you trust")
      .required();
}

}  // namespace bbox::cli

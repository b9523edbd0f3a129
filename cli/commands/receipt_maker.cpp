#include "cli/commands/receipt_maker.h"

#include <thread>

#include "cli/client/sensor_lookup.h"

namespace bbox::cli {
namespace {

// For peers that are a few blocks behind the one that made the receipt.
constexpr Duration kAttestationPatience = 2s;

Result<Bytes> signature_of(Session& session, const msp::Node& peer, const std::string& target,
                           Instant deadline) {
  while (true) {
    const auto answer = session.ask(peer, target);
    if (answer) return from_hex(text_at(*answer, "signature")).value_or("");
    if (answer.error().code != Error::not_found || Now::read().instant > deadline)
      return answer.error();
    std::this_thread::sleep_for(20ms);
  }
}

// A peer that is down, or that sees another status, adds nothing.
std::vector<ledger::Attestation> gather_attestations(Session& session, const std::string& target,
                                                     const peer::VerifiedReceipt& made) {
  const Instant deadline = Now::read().instant + kAttestationPatience;
  const ledger::ReceiptFacts& facts = made.facts;
  // The receipt's own configuration, which the session may have left behind.
  const ledger::Tip* tip = &session.genesis().tip;
  for (const ledger::Extension& update : session.updates()) {
    if (update.tip.config->sequence <= made.receipt.config_blocks.size()) tip = &update.tip;
  }
  std::vector<ledger::Attestation> attestations;
  for (const msp::Node& peer : tip->config->nodes) {
    if (peer.group != facts.group && peer.group != facts.enrolled_by) continue;
    const auto signature = signature_of(session, peer, target, deadline);
    if (signature &&
        msp::verify(peer.key, tip->network, msp::Purpose::status, facts.subject, *signature))
      attestations.push_back({peer.id, *signature});
  }
  return attestations;
}

}  // namespace

Result<peer::VerifiedReceipt> make_receipt(LedgerQueries& queries, const std::string& sensor,
                                           uint64_t index, uint64_t nth) {
  Session* session = queries.session();
  // A node that has only the first rules refuses the parameter.
  const bool names_rivals =
      session == nullptr || number_at(BBOX_TRY(queries.ask("/v1/status")), "newest_rules") != 0;
  const Bytes text = BBOX_TRY(queries.fetch(fmt::format(
      "{}/receipt?index={}{}{}", sensor_route(sensor), index,
      nth == 0 ? "" : fmt::format("&nth={}", nth), names_rivals ? "&rivals=true" : "")));
  peer::VerifiedReceipt made = BBOX_TRY(
      peer::verify_receipt(text, queries.genesis()).within("the receipt from " + queries.name()));
  if (made.facts.index != index || made.facts.sensor != sensor.substr(sensor.find('/') + 1))
    return fail("{} sent a receipt for another reading", queries.name());
  if (session == nullptr || !made.receipt.claim) return made;

  made.receipt.attestations = gather_attestations(
      *session,
      fmt::format("/v1/attestations/{}?index={}&version={}&height={}", net::percent_encode(sensor),
                  index, made.facts.version.hex(), made.receipt.claim->height),
      made);
  made.facts = BBOX_TRY(examine(made.receipt, queries.genesis()));
  return made;
}

}  // namespace bbox::cli

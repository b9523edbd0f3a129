#include "cli/queries/receipt_maker.h"

#include <thread>

#include "cli/client/sensor_lookup.h"

namespace bbox::cli {
namespace {

// For peers that are a few blocks behind the one that made the receipt.
constexpr Duration kAttestationPatience = 2s;

Result<Bytes> signature_from(const std::function<Result<json::value>()>& ask, Instant deadline) {
  while (true) {
    const auto answer = ask();
    if (answer) return from_hex(text_at(*answer, "signature")).value_or("");
    if (answer.error().code != Error::not_found || Now::read().instant > deadline)
      return answer.error();
    std::this_thread::sleep_for(20ms);
  }
}

// A peer that is down, or that sees another status, adds nothing.
std::vector<ledger::Attestation> gather_attestations(LedgerQueries& queries,
                                                     const std::string& target,
                                                     const peer::VerifiedReceipt& made) {
  const Instant deadline = Now::read().instant + kAttestationPatience;
  const ledger::ReceiptFacts& facts = made.facts;
  // The receipt's own configuration, which the network may have left behind.
  ledger::Tip tip = queries.genesis().tip;
  for (const Bytes& block : made.receipt.config_blocks) {
    if (const auto next = tip.skip_to_config(share(block))) tip = next->tip;
  }
  std::vector<Bytes> signatures;
  const auto collect = [&](const std::function<Result<json::value>()>& ask) {
    if (const auto signature = signature_from(ask, deadline)) signatures.push_back(*signature);
  };
  HttpPeers* const addresses = queries.http_peers();
  for (size_t i = 0; addresses != nullptr && i < addresses->size(); ++i) {
    collect([&]() -> Result<json::value> {
      return json_from(addresses->name(i), BBOX_TRY(addresses->fetch(i, target)));
    });
  }
  std::vector<ledger::Attestation> attestations;
  for (const msp::Node& peer : tip.config->nodes) {
    if (peer.group != facts.group && peer.group != facts.enrolled_by) continue;
    if (Session* session = queries.session()) collect([&] { return session->ask(peer, target); });
    const auto own = std::ranges::find_if(signatures, [&](const Bytes& signature) {
      return msp::verify(peer.key, tip.network, msp::Purpose::status, facts.subject, signature);
    });
    if (own != signatures.end()) attestations.push_back({peer.id, *own});
  }
  return attestations;
}

}  // namespace

Result<peer::VerifiedReceipt> make_receipt(LedgerQueries& queries, const std::string& sensor,
                                           uint64_t index, uint64_t nth) {
  const bool offline = queries.session() == nullptr && queries.http_peers() == nullptr;
  if (!queries.genesis().bytes)
    return fail(Error::usage, "a receipt is checked as it is made; give --genesis FILE");
  // A node that has only the first rules refuses the parameter.
  const bool names_rivals =
      offline || number_at(BBOX_TRY(queries.ask("/v1/status")), "newest_rules") != 0;
  const Bytes text = BBOX_TRY(queries.fetch(fmt::format(
      "{}/receipt?index={}{}{}", sensor_route(sensor), index,
      nth == 0 ? "" : fmt::format("&nth={}", nth), names_rivals ? "&rivals=true" : "")));
  peer::VerifiedReceipt made = BBOX_TRY(
      peer::verify_receipt(text, queries.genesis()).within("the receipt from " + queries.name()));
  if (made.facts.index != index || made.facts.sensor != sensor.substr(sensor.find('/') + 1))
    return fail("{} sent a receipt for another reading", queries.name());
  if (offline || !made.receipt.claim) return made;

  made.receipt.attestations = gather_attestations(
      queries,
      fmt::format("/v1/attestations/{}?index={}&version={}&height={}", net::percent_encode(sensor),
                  index, made.facts.version.hex(), made.receipt.claim->height),
      made);
  made.facts = BBOX_TRY(examine(made.receipt, queries.genesis()));
  return made;
}

}  // namespace bbox::cli

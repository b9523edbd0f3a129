#include "peer/api/receipt_routes.h"

#include <boost/json/value.hpp>

#include "peer/api/reading_json.h"
#include "peer/api/receipt_json.h"
#include "peer/api/sensor_routes.h"

namespace bbox::peer {

using net::Request;
using net::Response;

namespace {

// The versions at the index that a request names.
struct Contenders {
  const ledger::Sensor* chain;
  uint64_t index;
  std::vector<ledger::Judged> versions;

  static Result<Contenders> of(const ledger::Ledger& ledger, const Request& request) {
    const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, request.subject));
    const uint64_t index = BBOX_TRY(request.number("index", 1, INT64_MAX, 0));
    if (index == 0) return fail(Error::usage, "give the reading's index");
    Contenders found{&sensor, index, {}};
    for (const ledger::Sensor* candidate : ledger.registry().chains_of(sensor))
      found.chain = candidate->offset < index ? candidate : found.chain;
    if (const auto gone = BBOX_TRY(ledger.history().gone(*found.chain));
        index - found.chain->offset <= gone.highest())
      return readings_gone(*found.chain, gone, found.chain->offset + 1);
    if (const uint64_t within = index - found.chain->offset; within <= found.chain->newest.index)
      found.versions =
          BBOX_TRY(ledger.history().read_one(*found.chain, static_cast<uint32_t>(within)));
    if (found.versions.empty())
      return fail(Error::not_found, "{} has no reading {}", sensor.full_name(), index);
    return found;
  }

  Bytes subject(const ledger::StatusClaim& claim, const ledger::Judged& chosen) const {
    return claim.subject({chain->id(),
                          chain->name,
                          index,
                          {chosen.version.height()},
                          from_unix_ms(chosen.version.received_ms()),
                          chosen.content()});
  }
};

}  // namespace

Result<Response> get_receipt(const ledger::Ledger& ledger, const Peer* attester,
                             const Request& request) {
  const Contenders found = BBOX_TRY(Contenders::of(ledger, request));
  const auto& [chain, index, versions] = found;
  auto chosen = std::ranges::find_if(versions, ledger::is_served, &ledger::Judged::status);
  if (const uint64_t nth = BBOX_TRY(request.number("nth", 1, versions.size(), 0)); nth != 0)
    chosen = versions.begin() + static_cast<ptrdiff_t>(nth - 1);
  if (chosen == versions.end()) {
    return fail(Error::usage, "reading {} of {} is {}; say with nth which of its {} versions",
                index, chain->full_name(), name_of(versions.front().status), versions.size());
  }
  // Until the network is upgraded, its readers may have software that knows only the first format.
  const bool rivals_wanted = BBOX_TRY(request.flag("rivals")) && versions.size() > 1;
  std::optional<ledger::StatusClaim> claim;
  if (ledger.config().rules >= msp::kProofRules || rivals_wanted)
    claim = ledger::StatusClaim::of(*chosen, versions, ledger.tip().height);
  ledger::Receipt receipt =
      BBOX_TRY(ledger::Receipt::gather(ledger, *chain, chosen->version, claim));
  if (claim && attester != nullptr && attester->self() != nullptr) {
    receipt.attestations.push_back(
        {attester->self()->id, attester->sign_status(found.subject(*claim, *chosen))});
  }
  const auto genesis = BBOX_TRY(ledger::Genesis::parse(*BBOX_TRY(ledger.chain().bytes_at({}))));
  Response response =
      Response::json(to_json(receipt, BBOX_TRY(examine(receipt, genesis)), genesis));
  response.download = fmt::format("receipt-{}-{}.json", chain->id().hex(), index);
  return response;
}

Result<Response> get_attestation(const Peer& peer, const Request& request) {
  const ledger::Ledger& ledger = peer.ledger();
  const Height height{BBOX_TRY(request.number("height", 0, INT64_MAX, ledger.tip().height.value))};
  const auto digest = Digest::parse(request.text("version"));
  if (!digest) return fail(Error::usage, "version: expected the 64 hex digits of its digest");
  if (height > ledger.tip().height)
    return fail(Error::not_found, "this peer's ledger ends at block {}", ledger.tip().height);
  if (peer.self() == nullptr) return fail("this node's key is not in the configuration");
  const Contenders found = BBOX_TRY(Contenders::of(ledger, request));
  const auto chosen = std::ranges::find(found.versions, *digest, [](const ledger::Judged& version) {
    return ledger::digest_of(version.content());
  });
  if (chosen == found.versions.end())
    return fail(Error::not_found, "reading {} of {} has no such version", found.index,
                found.chain->full_name());
  const auto claim = ledger::StatusClaim::of(*chosen, found.versions, height);
  return Response::json({{"peer", peer.self()->id.value},
                         {"height", height.value},
                         {"status", name_of(claim.status)},
                         {"signature", to_hex(peer.sign_status(found.subject(claim, *chosen)))}});
}

}  // namespace bbox::peer

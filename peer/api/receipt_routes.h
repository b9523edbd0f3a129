// The routes from which a receipt is put together. A request's subject is a sensor's name.
#pragma once

#include "net/http/http.h"
#include "peer/peer.h"

namespace bbox::peer {

// `attester` is null where the ledger is read without a peer.
Result<net::Response> get_receipt(const ledger::Ledger& ledger, const Peer* attester,
                                  const net::Request& request);
Result<net::Response> get_attestation(const Peer& peer, const net::Request& request);

}  // namespace bbox::peer

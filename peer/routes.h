// The routes that a peer answers from its ledger; see docs/api.md.
#pragma once

#include <optional>

#include "ledger/ledger.h"
#include "net/http.h"

namespace bbox::peer {

// Nothing if the request is for no route of these.
std::optional<Result<net::Response>> route(const ledger::Ledger& ledger,
                                           const net::Request& request);

}  // namespace bbox::peer

// /v1/feed: each reading once it can be relied on, for programs that pass readings on.
//
// A reading is due at the transaction after which it is served and, if it has a seal, that seal has
// been checked. That is a function of the ledger, so a reader needs nothing but its place there,
// and may go on at any peer. A reading that is no longer served by the time it is read is left out.
#pragma once

#include "ledger/ledger.h"
#include "net/http/http.h"

namespace bbox::peer {

Result<net::Response> get_feed(const ledger::Ledger& ledger, const net::Request& request);

}  // namespace bbox::peer

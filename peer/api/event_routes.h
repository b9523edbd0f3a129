// Readings, alarms and changes of status in the order in which they were committed, from any point
// on.
//
// An event's id is its place in the ledger. It means the same at every peer, so a reader can resume
// at any of them with no gap and no repeat. Every version is there, since one that is disputed when
// it is read may be confirmed a moment later.
#pragma once

#include "ledger/ledger.h"
#include "net/http/http.h"

namespace bbox::peer {

// One page, as JSON.
Result<net::Response> get_changes(const ledger::Ledger& ledger, const net::Request& request);
// Server-sent events, without end. The ledger must outlive the response.
Result<net::Response> get_events(const ledger::Ledger& ledger, const net::Request& request);

}  // namespace bbox::peer

// The routes that serve blocks, and what validation made of them.
#pragma once

#include "ledger/ledger.h"
#include "net/http/http.h"

namespace bbox::peer {

Result<net::Response> get_blocks(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_block(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_records(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_transaction(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_alarms(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_config_history(const ledger::Ledger& ledger, const net::Request& request);

}  // namespace bbox::peer

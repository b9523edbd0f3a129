// Blocks as the API and `ledger block` give them.
#pragma once

#include <boost/json/fwd.hpp>

#include "ledger/blocks/tip.h"

namespace bbox::peer {

boost::json::object to_json(const pb::TransactionOutcome& outcome);

// `outcome` may be empty, as where no peer has validated the block. With `full`, it also has the
// certificate and all that each transaction holds.
boost::json::object to_json(const ledger::Block& block, const pb::BlockOutcome& outcome, bool full);

// An entry in the history of the configuration: who changed what. `before` is null for the genesis
// block.
boost::json::object describe_update(const ledger::Tip* before, const ledger::Extension& update);

}  // namespace bbox::peer

// Has other threads check a block's endorsements before the node comes to them.
#pragma once

#include "core/worker_pool.h"
#include "ledger/blocks/tip.h"

namespace bbox::ledger {

// A good signature is remembered, and that is all that the workers leave behind. They start from
// the block's end and the node from its beginning, and the node never waits for them. So the result
// is the same however many there are, and whether or not they get a core.
void check_ahead(const Block& block, const Tip& tip, WorkerPool& workers);

}  // namespace bbox::ledger

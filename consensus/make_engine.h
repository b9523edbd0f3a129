#pragma once

#include "consensus/engine.h"

namespace bbox::consensus {

// The engine that the configuration names, resumed from its journal.
Result<std::unique_ptr<Engine>> make_engine(const Start& start);

}  // namespace bbox::consensus

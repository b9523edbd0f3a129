// An orderer whose key nobody holds cannot vote, and may be the one that the quorum needed. So a
// key is given to an orderer only once something has shown that it exists.
#pragma once

#include "cli/access.h"

namespace bbox::cli {

constexpr const char* kRiskUnprovenKey = "--risk-losing-quorum";

// Each key that the change gives an orderer must be `proven` already, be at hand, or answer at the
// orderer's address.
Result<void> check_possession(const Access& access, const Session& session,
                              const msp::Config& before, const msp::Config& next,
                              const std::optional<PublicKey>& proven);

}  // namespace bbox::cli

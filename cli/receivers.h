// Where a sensor on this machine sends its frames.
#pragma once

#include <vector>

#include "cli/access.h"

namespace bbox::cli {

// The UDP addresses of the group's peers.
Result<std::vector<Address>> receivers_of(const Access& access, Session& session,
                                          const std::string& group);

// --to, which takes their place.
Option declare_receivers(const Command& command, std::vector<Address>& receivers);

}  // namespace bbox::cli

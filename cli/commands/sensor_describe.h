#pragma once

#include "cli/change.h"
#include "core/fields/description.h"

namespace bbox::cli {

// Commits it for the sensors with these ids, end to end, and gives the last block.
Result<Height> commit_description(const Access& access, Session& session, const std::string& group,
                                  ByteView ids, const fields::Description& description);

}  // namespace bbox::cli

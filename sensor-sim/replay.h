#pragma once

#include <vector>

#include "core/file.h"

namespace bbox::sim {

// The file's non-empty lines after the first `skip`, as UTF-8 without their line ends. Refuses the
// whole file, by line number, if one of them does not fit a frame with these flags.
Result<std::vector<Bytes>> load_replay(const Path& file, uint64_t skip, uint8_t flags = 0);

}  // namespace bbox::sim

// A new network's orderers have empty data folders, and so have those that have lost theirs. What
// tells them apart is a file for each orderer beside the genesis block, which its first start uses
// up. Without it, an orderer waits until every member has said that it has no block.
#pragma once

#include "core/file.h"

namespace bbox::cli {

Result<void> grant_first_start(const Path& genesis, const std::string& orderer);
// False if there is no such file, or if it cannot be removed and so would count again.
bool use_first_start(const Path& genesis, const std::string& orderer);

}  // namespace bbox::cli

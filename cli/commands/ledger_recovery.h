#pragma once

#include "cli/command_line.h"

namespace bbox::cli {

// repair, resume and resolve, which work on the data folder of a stopped node.
void declare_recovery(const Command& ledger);

}  // namespace bbox::cli

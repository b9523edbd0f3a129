#pragma once

#include "cli/command_line.h"

namespace bbox::cli {

// `revoke NAME`, under `admin` and under `group`.
void declare_revoke(const Command& parent, const std::string& summary, const std::string& example);

}  // namespace bbox::cli

// The file that a newcomer hands over, and its approval by the MSP or a group's admin.
#pragma once

#include "cli/command_line.h"
#include "msp/join.h"

namespace bbox::cli {

// Prints the code that the approver will ask for.
Result<void> write_request(const msp::Application& application, const msp::Identity& identity,
                           const Path& file);

// `approve REQUEST --code CODE`, under `admin` and under `group`.
void declare_approve(const Command& parent, const std::string& summary, const std::string& example);

}  // namespace bbox::cli

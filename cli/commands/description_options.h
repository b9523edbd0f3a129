// The options that say how to read a sensor's payloads, for each command that takes them.
#pragma once

#include "cli/command_line.h"
#include "core/fields/description.h"

namespace bbox::cli {

struct DescriptionOptions {
  // What the options set, and nothing else.
  fields::Description given;
  bool has_format = false;

  // All but --format and the encoding, which a log's header leaves no doubt of.
  std::vector<Option> declare_details(const Command& command);
  void declare(const Command& command, const std::string& encoding_option);

  // With --format they make a description of their own. Without, they change `present`.
  Result<fields::Description> applied_to(fields::Description present = {}) const;
};

// Refuses what the ledger would, what no decoder here could use, and a name that is no column.
Result<void> check_usable(const fields::Description& description);

// One line for a person.
std::string summary_of(const fields::Description& description);

}  // namespace bbox::cli

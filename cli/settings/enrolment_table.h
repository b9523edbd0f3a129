#pragma once

#include <span>
#include <vector>

#include "core/file.h"
#include "ledger/blocks/enrolment.h"

namespace bbox::cli {

struct EnrolmentTable : ledger::Enrolments {
  // Columns: name, public_key, length, and optionally sealed, encrypted, first_index and tag_key.
  // Refuses the whole file for one bad or repeated row, by line. A row with no cell for a flag
  // takes it from `flags`.
  static Result<EnrolmentTable> load(const Path& file, uint8_t flags,
                                     const std::string& encoding = "");

  std::vector<size_t> lines;
  // As in TableText.
  std::string assumption;
};

}  // namespace bbox::cli

#pragma once

#include <span>
#include <vector>

#include "core/file.h"
#include "core/proto/ledger.pb.h"
#include "core/types.h"

namespace bbox::cli {

struct EnrolmentTable {
  // Columns: name, public_key, length, and optionally sealed, encrypted and first_index. Refuses
  // the whole file for one bad or repeated row, by line. A row with no cell for a flag takes it
  // from `flags`.
  static Result<EnrolmentTable> load(const Path& file, uint8_t flags);

  std::vector<pb::Enrolment> sensors;
  std::vector<size_t> lines;
};

}  // namespace bbox::cli

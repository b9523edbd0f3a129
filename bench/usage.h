// What a process has used, as the kernel counts it.
#pragma once

#include <cstdint>

#include "core/file.h"

namespace bbox::bench {

struct Usage {
  double cpu_seconds = 0;
  double written_bytes = 0;
  double resident_mib = 0;
  double peak_mib = 0;

  static Usage of(uint64_t pid);
};

double bytes_under(const Path& folder);

}  // namespace bbox::bench

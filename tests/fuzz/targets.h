// One function for each of our parsers. Each takes any bytes, and stops the process if the parser
// accepts something that breaks what its callers rely on. libFuzzer drives them in scripts/fuzz,
// and seeded mutations of the samples do in the test suite.
#pragma once

#include <string_view>
#include <vector>

#include "core/bytes.h"

namespace bbox::fuzz {

struct Target {
  std::string_view name;
  // Whether the parser accepted the input.
  bool (*run)(ByteView input);
  std::vector<Bytes> (*samples)();
};

const std::vector<Target>& targets();

}  // namespace bbox::fuzz

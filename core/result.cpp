#include "core/result.h"

#include <cstdlib>
#include <system_error>

namespace bbox {

void invariant_broken(const char* condition, const char* file, int line) {
  fmt::print(stderr, "fatal: {}:{}: broken invariant: {}\n", file, line, condition);
  std::abort();
}

std::string system_message(int number) { return std::generic_category().message(number); }

Result<void> check_version(std::string_view format, uint64_t found, uint64_t supported) {
  if (found == 0) return fail("{} has no format version", format);
  if (found > supported) {
    return fail(
        "{} has format version {}, newer than version {} that this bbox reads; upgrade bbox",
        format, found, supported);
  }
  return {};
}

}  // namespace bbox

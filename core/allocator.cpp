#include "core/allocator.h"

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include <sys/auxv.h>
#include <unistd.h>

namespace bbox {

void restart_with_tuned_allocator(char** argv) {
  std::string tunables =
      "GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x800000:"
      "glibc.malloc.mmap_threshold=0x1000000:glibc.malloc.trim_threshold=0x8000000";
  std::vector<char*> variables{tunables.data()};
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (std::string_view(*variable).starts_with("GLIBC_TUNABLES=")) return;
    variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  std::error_code error;
  const auto program = std::filesystem::read_symlink("/proc/self/exe", error);
  // With a capability or a set-user-ID bit, glibc strips the variable, and this would never end.
  if (!error && ::getauxval(AT_SECURE) == 0) ::execve(program.c_str(), argv, variables.data());
}

}  // namespace bbox

#include "bench/usage.h"

#include <ctime>
#include <fstream>

namespace bbox::bench {
namespace {

// 0 once the process has ended.
double proc_field(uint64_t pid, std::string_view file, std::string_view name) {
  std::ifstream lines(fmt::format("/proc/{}/{}", pid, file));
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(name)) return std::stod(line.substr(name.size()));
  }
  return 0;
}

}  // namespace

Usage Usage::of(uint64_t pid) {
  clockid_t clock{};
  timespec cpu{};
  if (::clock_getcpuclockid(static_cast<pid_t>(pid), &clock) == 0) ::clock_gettime(clock, &cpu);
  return {static_cast<double>(cpu.tv_sec) + static_cast<double>(cpu.tv_nsec) / 1e9,
          proc_field(pid, "io", "write_bytes:"), proc_field(pid, "status", "VmRSS:") / 1'024,
          proc_field(pid, "status", "VmHWM:") / 1'024};
}

double bytes_under(const Path& folder) {
  double bytes = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    std::error_code gone;
    const uintmax_t size = entry.file_size(gone);
    bytes += gone ? 0 : static_cast<double>(size);
  }
  return bytes;
}

}  // namespace bbox::bench

#include "cli/output.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>

#include "core/hint.h"

namespace bbox::cli {

std::string first_rules_warning() {
  return "this network is still on rules version 1, under which a listener can have a fake "
         "confirmed; run " +
         hint::on_network("admin upgrade");
}

// A failed write leaves its mark on the stream, for flush_output.
void write_output(ByteView bytes) {
  static_cast<void>(std::fwrite(bytes.data(), 1, bytes.size(), stdout));
}

Result<void> flush_output() {
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
    return fail("cannot write the output: {}", system_message(errno));
  return {};
}

void write_note(std::string_view line) {
  static_cast<void>(std::fflush(stdout));
  static_cast<void>(std::fputs((printable(line) + "\n").c_str(), stderr));
}

void write_line(std::string_view line) { write_output(printable(line) + "\n"); }

void write_table(const std::vector<std::vector<std::string>>& rows) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  for (const auto& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) line += fmt::format("{:{}}  ", row[i], widths[i]);
    write_line(line.erase(line.find_last_not_of(' ') + 1));
  }
}

}  // namespace bbox::cli

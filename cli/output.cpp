#include "cli/output.h"

#include <algorithm>
#include <cerrno>
#include <cfloat>
#include <cstdio>

#include "core/text.h"

namespace bbox::cli {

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

std::string csv_field(std::string_view text) {
  const size_t first = text.find_first_not_of(" \t\r\n");
  const bool formula = first != std::string_view::npos &&
                       std::string_view("=+-@").find(text[first]) != std::string_view::npos &&
                       !parse_number(text, -DBL_MAX, DBL_MAX);
  // Some spreadsheets split at semicolons and tabs too, and would find a formula after one.
  if (!formula && text.find_first_of("\",;\t\r\n") == std::string_view::npos)
    return std::string(text);
  std::string field = formula ? "\"'" : "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

std::string count_of(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace bbox::cli

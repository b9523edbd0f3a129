#include "core/fields/cells.h"

#include <algorithm>

#include "core/strings.h"

namespace bbox::fields {

char guess_separator(std::string_view line) {
  constexpr std::string_view kBestFirst = "\t;|, ";
  size_t best = kBestFirst.size() - 1;
  bool quoted = false;
  for (const char c : line) {
    quoted = quoted != (c == '"');
    if (!quoted && (c == ',' || c == ';' || c == '\t' || c == '|'))
      best = std::min(best, kBestFirst.find(c));
  }
  return kBestFirst[best];
}

// A quote that is never closed reaches to the end of the line.
std::string_view CellSplitter::take_quoted(std::string_view& rest) {
  const size_t start = unquoted_.size();
  size_t at = 1;
  for (; at < rest.size(); ++at) {
    if (rest[at] == '"') {
      ++at;
      if (!rest.substr(at).starts_with('"')) break;
    }
    unquoted_ += rest[at];
  }
  rest.remove_prefix(at);
  return trim(std::string_view(unquoted_).substr(start));
}

std::span<const std::string_view> CellSplitter::split(std::string_view line, char separator) {
  cells_.clear();
  unquoted_.clear();
  // So that no view of it moves.
  unquoted_.reserve(line.size());
  const bool by_spaces = separator == ' ';
  for (std::string_view rest = by_spaces ? trim(line) : line;; rest.remove_prefix(1)) {
    while (rest.starts_with(' ') || (by_spaces && rest.starts_with('\t'))) rest.remove_prefix(1);
    const bool quoted = rest.starts_with('"');
    if (quoted) cells_.push_back(take_quoted(rest));
    const size_t end =
        std::min(by_spaces ? rest.find_first_of(" \t") : rest.find(separator), rest.size());
    if (!quoted) cells_.push_back(trim(rest.substr(0, end)));
    rest.remove_prefix(end);
    if (rest.empty()) return cells_;
  }
}

}  // namespace bbox::fields

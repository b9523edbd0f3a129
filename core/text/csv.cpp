#include "core/text/csv.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <cfloat>

#include "core/strings.h"

namespace bbox {
namespace {

constexpr size_t kMaxRowsAboveHeader = 100;
constexpr std::string_view kNoBreakSpace = "\u00a0";
constexpr std::string_view kNarrowSpace = "\u202f";

// RFC 4180, a record at a time.
class Reader {
 public:
  Reader(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  bool done() const { return rest_.empty(); }
  size_t line() const { return line_; }

  Result<std::vector<std::string>> record() {
    std::vector<std::string> cells;
    while (true) {
      cells.push_back(BBOX_TRY(cell()));
      if (!take(separator_)) break;
    }
    take('\n');
    return cells;
  }

 private:
  bool take(char c) {
    if (!rest_.starts_with(c)) return false;
    rest_.remove_prefix(1);
    if (c == '\n') ++line_;
    return true;
  }

  Result<std::string> cell() {
    const size_t start = line_;
    std::string text;
    while (take(' ')) {
    }
    if (take('"')) {
      while (!take('"') || rest_.starts_with('"')) {
        if (done()) return fail("line {}: a quote is never closed", start);
        text.push_back(rest_.front());
        take(rest_.front());
      }
    }
    const std::array<char, 2> ends{separator_, '\n'};
    const size_t end = std::min(rest_.find_first_of(ends.data(), 0, ends.size()), rest_.size());
    text += rest_.substr(0, end);
    rest_.remove_prefix(end);
    return std::string(trim(text));
  }

  std::string_view rest_;
  char separator_;
  size_t line_ = 1;
};

// "Public Key" and "public_key" are one column.
std::string spelling(std::string_view heading) {
  std::string letters = lower_case(heading);
  std::erase_if(letters, [](char c) { return std::isalnum(static_cast<uint8_t>(c)) == 0; });
  return letters;
}

Result<std::vector<CsvRow>> rows_under(Reader& reader, const std::vector<std::string>& header,
                                       const std::vector<std::string>& columns) {
  std::map<std::string, size_t> places;
  for (const std::string& column : columns) {
    for (size_t i = 0; i < header.size(); ++i) {
      if (spelling(header[i]) == spelling(column) && !places.emplace(column, i).second) {
        return fail("line {}: the column \"{}\" appears twice", reader.line() - 1, column);
      }
    }
  }
  // A slip in the name of an optional column would otherwise go unnoticed, and its values with it.
  for (const std::string& heading : header) {
    std::vector<std::string> absent;
    std::ranges::copy_if(columns, std::back_inserter(absent),
                         [&](const std::string& column) { return !places.contains(column); });
    const std::string hint = suggestion(heading, absent);
    if (!hint.empty())
      return fail("line {}: unknown column \"{}\"{}", reader.line() - 1, heading, hint);
  }

  std::vector<CsvRow> rows;
  const auto blank = [](const std::string& cell) { return cell.empty(); };
  while (!reader.done()) {
    CsvRow row{reader.line(), {}};
    std::vector<std::string> cells = BBOX_TRY(reader.record());
    if (std::ranges::all_of(cells, blank)) continue;
    cells.resize(std::max(cells.size(), header.size()));
    if (!std::ranges::all_of(std::span(cells).subspan(header.size()), blank))
      return fail("line {}: it has more cells than the header", row.line);
    for (const auto& [column, place] : places) row.cells.emplace(column, std::move(cells[place]));
    rows.push_back(std::move(row));
  }
  return rows;
}

}  // namespace

Result<std::vector<CsvRow>> parse_csv(std::string_view text,
                                      const std::vector<std::string>& required,
                                      const std::vector<std::string>& optional) {
  std::vector<std::string> columns = required;
  columns.insert(columns.end(), optional.begin(), optional.end());
  std::vector<std::string> fewest_missing = required;
  size_t nearest_line = 1;
  for (const char separator : {',', ';', '\t', '|'}) {
    for (Reader reader(text, separator); !reader.done() && reader.line() <= kMaxRowsAboveHeader;) {
      const size_t line = reader.line();
      const auto header = reader.record();
      if (!header) break;
      std::vector<std::string> missing = required;
      std::erase_if(missing, [&](const std::string& column) {
        return std::ranges::count(*header, spelling(column), spelling) != 0;
      });
      if (missing.empty()) return rows_under(reader, *header, columns);
      if (missing.size() >= fewest_missing.size()) continue;
      fewest_missing = missing;
      nearest_line = line;
    }
  }
  return fail("line {}: expected a header with the columns {}; it lacks {}", nearest_line,
              join(required, ", "), join(fewest_missing, ", "));
}

Result<uint64_t> parse_cell_integer(std::string_view cell, uint64_t least, uint64_t most) {
  if (const size_t mark = cell.find_first_of("eE");
      mark != std::string_view::npos && mark > 1 && cell[1] == '.') {
    // Only if it shows every digit: 1.05E+06 is what a narrow column makes of 1048576.
    const std::string digits = cell.front() + std::string(cell.substr(2, mark - 2));
    const uint64_t exponent =
        parse_unsigned(cell.substr(mark + (cell.substr(mark + 1).starts_with('+') ? 2 : 1)))
            .value_or(digits.size());
    const bool whole = exponent < digits.size() &&
                       digits.find_first_not_of('0', exponent + 1) == std::string::npos;
    return parse_integer(whole ? std::string_view(digits).substr(0, exponent + 1) : cell, least,
                         most);
  }
  std::string_view number = cell;
  for (const std::string_view decimals : {".0", ",0", ".00", ",00"}) {
    if (cell.ends_with(decimals)) number.remove_suffix(decimals.size());
  }
  if (number.size() == 5 && (number.ends_with(".000") || number.ends_with(",000")) &&
      number.size() == cell.size()) {
    return fail("\"{}\" could be {} or {}000; write digits alone", cell, cell.front(),
                cell.front());
  }
  for (const std::string_view mark :
       {std::string_view(","), std::string_view("."), std::string_view(" "), std::string_view("'"),
        std::string_view("’"), kNoBreakSpace, kNarrowSpace}) {
    std::string digits;
    std::string_view rest = number;
    for (; rest.size() > mark.size() + 3 && rest.substr(0, rest.size() - 3).ends_with(mark);
         rest.remove_suffix(mark.size() + 3)) {
      digits.insert(0, rest.substr(rest.size() - 3));
    }
    if (rest.size() > 3 && !digits.empty()) continue;
    if (auto value = parse_integer(digits.insert(0, rest), least, most)) return value;
  }
  return parse_integer(cell, least, most);
}

Result<bool> parse_cell_flag(std::string_view cell) {
  const std::string word = lower_case(cell);
  for (const char* yes : {"true", "yes", "y", "1", "x"}) {
    if (word == yes) return true;
  }
  for (const char* no : {"false", "no", "n", "0", ""}) {
    if (word == no) return false;
  }
  return fail("expected true or false, found \"{}\"", cell);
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

}  // namespace bbox

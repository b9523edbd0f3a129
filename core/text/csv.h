// Tables as spreadsheets save them.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/result.h"

namespace bbox {

struct CsvRow {
  size_t line = 0;  // where it starts, from 1
  // By column, without the spaces around them. A column that the file lacks is absent.
  std::map<std::string, std::string, std::less<>> cells;
};

// Reads text with LF line ends, separated by commas, semicolons, tabs or bars. The header is the
// first row that has all the `required` columns, in any case or order and with spaces or hyphens
// for underscores; rows above it, blank rows and further columns are passed over. An error starts
// with "line N".
Result<std::vector<CsvRow>> parse_csv(std::string_view text,
                                      const std::vector<std::string>& required,
                                      const std::vector<std::string>& optional);

// A whole number as a spreadsheet shows one: 1048576, 1,048,576, 1.048.576, 1048576.00
// or 1.048576E+06.
Result<uint64_t> parse_cell_integer(std::string_view cell, uint64_t least, uint64_t most);

// True or false, yes or no, 1 or 0. An empty cell is false.
Result<bool> parse_cell_flag(std::string_view cell);

// An RFC 4180 field that a spreadsheet will not run as a formula.
std::string csv_field(std::string_view text);

}  // namespace bbox

// One line of delimited text.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace bbox::fields {

// The first of tab, semicolon, bar and comma that the line has outside quotes; or else a space.
char guess_separator(std::string_view line);

class CellSplitter {
 public:
  // Without their quotes and the spaces around them. They are valid until the next call, while the
  // line lasts. A space as the separator stands for any run of spaces and tabs.
  std::span<const std::string_view> split(std::string_view line, char separator);

 private:
  std::string_view take_quoted(std::string_view& rest);

  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

}  // namespace bbox::fields

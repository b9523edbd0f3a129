// Numbers as loggers and spreadsheets write them.
#pragma once

#include <optional>

#include "core/fields/description.h"

namespace bbox::fields {

struct Number {
  // Finite.
  double value = 0;
  // What followed it, as in "21.5 °C". A view of the cell.
  std::string_view unit{};
  // Of a whole number that a double may not hold exactly.
  std::string digits{};
};

// 21.5, 21,5, -3e2, 1,234.5, 1.234,5, 1'234 or 40%. A lone mark is the decimal one, unless
// `decimal` names the other and three digits follow.
std::optional<Number> read_number(std::string_view cell, Description::Decimal decimal);

// Empty, nan, NA, null, #N/A and the like: how a logger says that it has no value.
bool is_no_value(std::string_view cell);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

}  // namespace bbox::fields

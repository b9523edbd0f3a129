// The ways in which a file holds Unicode, and the byte-order mark by which each shows.
#pragma once

#include <array>

#include "core/bytes.h"

namespace bbox {

struct UnicodeForm {
  // As iconv knows it.
  const char* name;
  ByteView mark;
  // One code unit.
  ByteView newline;

  constexpr bool is_big_endian() const { return newline.front() == '\0'; }
};

// UTF-32LE comes before UTF-16LE, whose mark its own starts with.
constexpr auto kUnicodeForms = [] {
  using namespace std::string_view_literals;
  return std::array<UnicodeForm, 5>{{{"UTF-32LE", "\xff\xfe\0\0"sv, "\n\0\0\0"sv},
                                     {"UTF-32BE", "\0\0\xfe\xff"sv, "\0\0\0\n"sv},
                                     {"UTF-16LE", "\xff\xfe"sv, "\n\0"sv},
                                     {"UTF-16BE", "\xfe\xff"sv, "\0\n"sv},
                                     {"UTF-8", "\xef\xbb\xbf"sv, "\n"sv}}};
}();

}  // namespace bbox

// Results go to stdout; progress and errors go to stderr.
#pragma once

#include <string>
#include <vector>

#include "core/bytes.h"
#include "core/result.h"
#include "core/strings.h"

namespace bbox::cli {

std::string first_rules_warning();

// Exactly these bytes, to stdout.
void write_output(ByteView bytes);
// Fails if anything written so far did not arrive.
Result<void> flush_output();
void write_note(std::string_view line);

// A line of the result. Whatever it quotes is made safe for a terminal.
void write_line(std::string_view line);

template <class... Args>
void say(fmt::format_string<Args...> format, Args&&... args) {
  write_line(fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void note(fmt::format_string<Args...> format, Args&&... args) {
  write_note(fmt::format(format, std::forward<Args>(args)...));
}

// Columns as wide as their widest cell. The first row is the heading.
void write_table(const std::vector<std::vector<std::string>>& rows);

}  // namespace bbox::cli

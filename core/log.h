// The node's log, on stderr. Keeps spdlog's headers out of everything else.
#pragma once

#include <cstdint>
#include <string_view>

#include <fmt/core.h>

#include "core/result.h"

namespace bbox::log {

enum class Level : uint8_t { debug, info, warning, error, off };

Result<Level> parse_level(std::string_view name);
void set_level(Level level);
// One object a line, with "time", "level" and "message". Call it before any thread starts.
void use_json();
void write(Level level, fmt::string_view format, fmt::format_args args);

template <class... Args>
void info(fmt::format_string<Args...> format, const Args&... args) {
  write(Level::info, format, fmt::make_format_args(args...));
}

template <class... Args>
void warn(fmt::format_string<Args...> format, const Args&... args) {
  write(Level::warning, format, fmt::make_format_args(args...));
}

template <class... Args>
void error(fmt::format_string<Args...> format, const Args&... args) {
  write(Level::error, format, fmt::make_format_args(args...));
}

// For events that others can cause at will: true for the 1st, 2nd, 4th, 8th... of them.
inline bool worth_a_line(uint64_t count) { return (count & (count - 1)) == 0; }

}  // namespace bbox::log

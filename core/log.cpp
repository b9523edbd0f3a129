#include "core/log.h"

#include <array>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include "core/strings.h"

namespace bbox::log {
namespace {

constexpr std::array<std::pair<std::string_view, spdlog::level::level_enum>, 5> kLevels{
    {{"debug", spdlog::level::debug},
     {"info", spdlog::level::info},
     {"warning", spdlog::level::warn},
     {"error", spdlog::level::err},
     {"off", spdlog::level::off}}};

spdlog::level::level_enum native(Level level) {
  return kLevels.at(static_cast<size_t>(level)).second;
}

spdlog::logger& logger() {
  static spdlog::logger instance = [] {
    spdlog::logger made("bbox", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
    made.set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %^%-7l%$ %v", spdlog::pattern_time_type::utc);
    return made;
  }();
  return instance;
}

bool& json() {
  static bool chosen = false;
  return chosen;
}

// The text has no control characters.
std::string escape_for_json(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '"' || c == '\\') escaped += '\\';
    escaped += c;
  }
  return escaped;
}

}  // namespace

Result<Level> parse_level(std::string_view name) {
  for (size_t i = 0; i < kLevels.size(); ++i) {
    if (kLevels.at(i).first == name) return static_cast<Level>(i);
  }
  return fail("\"{}\" is not a log level; use debug, info, warning, error or off", name);
}

void set_level(Level level) { logger().set_level(native(level)); }

void use_json() {
  json() = true;
  logger().set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%v"})",
                       spdlog::pattern_time_type::utc);
}

void write(Level level, fmt::string_view format, fmt::format_args args) {
  if (!logger().should_log(native(level))) return;
  // Lines quote what other nodes sent, which must not be able to forge a line of its own.
  const std::string line = printable(fmt::vformat(format, args));
  logger().log(native(level), json() ? escape_for_json(line) : line);
}

}  // namespace bbox::log

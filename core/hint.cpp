#include "core/hint.h"

#include <algorithm>
#include <cctype>

namespace bbox::hint {
namespace {

struct Options {
  std::string access = "--profile FILE";
  std::string settings = "--config FILE";
};

Options& options() {
  static Options of_this_process;
  return of_this_process;
}

}  // namespace

void set_access(std::string_view option, const Path& path) {
  options().access = fmt::format("{} {}", option, shell_word(path.string()));
}

void set_node_settings(const Path& file) {
  options().settings = "--config " + shell_word(std::filesystem::absolute(file).string());
}

std::string on_network(std::string_view words) {
  return fmt::format("bbox {} {}", words, options().access);
}

std::string on_node(std::string_view words) {
  return fmt::format("bbox {} {}", words, options().settings);
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<uint8_t>(c)) != 0 ||
           std::string_view("/._-+:,@").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return word + "'";
}

}  // namespace bbox::hint

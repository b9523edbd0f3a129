#include "core/time.h"

#include <array>
#include <charconv>

namespace bbox {

Now Now::read() {
  return {std::chrono::steady_clock::now(),
          std::chrono::floor<Milliseconds>(std::chrono::system_clock::now())};
}

std::string to_rfc3339(Timestamp time) {
  const auto midnight = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date(midnight);
  const std::chrono::hh_mm_ss clock(time - midnight);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     clock.subseconds().count());
}

Result<Duration> parse_duration(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, Duration>, 6> kUnits{
      {{"ms", 1ms}, {"s", 1s}, {"", 1s}, {"m", 1min}, {"h", 1h}, {"d", 24h}}};
  constexpr Duration kLongest = 100 * 365 * 24h;

  double count = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), count);
  std::string_view suffix(end, text.end());
  if (suffix.starts_with(' ')) suffix.remove_prefix(1);
  for (const auto& [name, unit] : kUnits) {
    if (error == std::errc() && suffix == name && count >= 0 && count * unit <= kLongest) {
      return std::chrono::round<Duration>(count * unit);
    }
  }
  return fail("\"{}\" is not a duration; write one like 250ms, 30s, 5m or 2h", text);
}

std::string to_text(Duration duration) {
  if (duration % 1s != Duration() || duration == Duration())
    return fmt::format("{}ms", duration / 1ms);
  return duration % 1min == Duration() ? fmt::format("{}m", duration / 1min)
                                       : fmt::format("{}s", duration / 1s);
}

}  // namespace bbox

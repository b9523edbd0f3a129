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

Result<Timestamp> parse_rfc3339(std::string_view text) {
  std::string_view rest = text;
  bool sound = true;
  const auto take = [&](std::string_view one_of) {
    const bool found = !rest.empty() && one_of.find(rest.front()) != std::string_view::npos;
    if (found) rest.remove_prefix(1);
    return found;
  };
  const auto field = [&](std::string_view separator, size_t digits, unsigned most) {
    sound = sound && (separator.empty() || take(separator)) && rest.size() >= digits;
    unsigned value = 0;
    if (!sound) return value;
    sound =
        std::from_chars(rest.begin(), rest.begin() + digits, value).ptr == rest.begin() + digits &&
        value <= most;
    rest.remove_prefix(digits);
    return value;
  };

  const std::chrono::year_month_day date{std::chrono::year(static_cast<int>(field("", 4, 9'999))),
                                         std::chrono::month(field("-", 2, 12)),
                                         std::chrono::day(field("-", 2, 31))};
  Timestamp time = std::chrono::sys_days(date);
  if (!rest.empty()) {
    time += field("Tt ", 2, 23) * 1h;
    time += field(":", 2, 59) * 1min;
    time += field(":", 2, 60) * 1s;
    if (take(".")) {
      time += field("", 1, 9) * 100ms;
      for (Milliseconds unit = 10ms;
           !rest.empty() && sound && rest.front() >= '0' && rest.front() <= '9'; unit /= 10)
        time += field("", 1, 9) * unit;
    }
    if (!take("Zz")) {
      const int sign = rest.starts_with('-') ? 1 : -1;
      time += sign * (field("+-", 2, 23) * 1h);
      time += sign * (field(":", 2, 59) * 1min);
    }
  }
  if (sound && rest.empty() && date.ok()) return time;
  return fail("\"{}\" is not a time; write one like 2026-01-05 or 2026-01-05T10:00:00Z", text);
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

bool has_unit(std::string_view duration) {
  return duration.find_first_of("smhd") != std::string_view::npos;
}

Result<Moment> parse_moment(std::string_view text, Timestamp now) {
  constexpr size_t kDate = std::string_view("2026-01-05").size();
  constexpr size_t kToTheMinute = std::string_view("2026-01-05T10:00").size();
  std::string full(text);
  if (full.size() > kDate + 2 && full[kDate + 2] == ':') full.insert(kDate + 1, "0");
  if (const size_t space = full.find(' ', kToTheMinute); space != std::string::npos)
    full.erase(space, 1);
  if (full.ends_with("UTC")) full.replace(full.size() - 3, 3, "Z");
  if (full.size() >= kToTheMinute && full[kToTheMinute] != ':') full.insert(kToTheMinute, ":00");
  const bool lacks_zone =
      full.size() > kDate && full.find_first_of("Zz+-", kDate) == std::string::npos;
  if (const auto time = parse_rfc3339(lacks_zone ? full + "Z" : full))
    return Moment{*time, lacks_zone};
  if (const auto ago = parse_duration(text); ago && has_unit(text))
    return Moment{std::max(Timestamp(), now - std::chrono::round<Milliseconds>(*ago))};
  return fail("\"{}\" is not a time; write one like 2h, 2026-01-05 or 2026-01-05T10:00:00Z", text);
}

std::string to_text(Duration duration) {
  if (duration % 1s != Duration() || duration == Duration())
    return fmt::format("{}ms", duration / 1ms);
  return duration % 1min == Duration() ? fmt::format("{}m", duration / 1min)
                                       : fmt::format("{}s", duration / 1s);
}

}  // namespace bbox

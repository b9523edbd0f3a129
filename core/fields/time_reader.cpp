#include "core/fields/time_reader.h"

#include <algorithm>
#include <cmath>

#include <cctz/time_zone.h>

#include "core/fields/number.h"
#include "core/strings.h"

namespace bbox::fields {
namespace {

using Day = std::chrono::sys_days;
using DayOrFault = Result<Day, TimeFault>;

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};

struct Digits {
  unsigned value = 0;
  size_t count = 0;
};

DayOrFault day_of(Digits year, unsigned month, unsigned day) {
  // As strptime has it.
  if (year.count == 2) year.value += year.value < 69 ? 2000 : 1900;
  if ((year.count != 2 && year.count != 4) || month > 12 || day > 31) return TimeFault::unreadable;
  const std::chrono::year_month_day date{std::chrono::year(static_cast<int>(year.value)),
                                         std::chrono::month(month), std::chrono::day(day)};
  return date.ok() ? DayOrFault(Day(date)) : TimeFault::unreadable;
}

// Takes the parts of a time off the front of a text.
class TimeScanner {
 public:
  explicit TimeScanner(std::string_view text) : rest_(text) {}

  bool at_end() const { return rest_.empty(); }

  DayOrFault date(Description::DateOrder order) {
    if (name_among(kWeekdays) != 0) skip(",. ");
    if (const unsigned month = name_among(kMonths); month != 0) return after_month_name(month);
    const Digits first = digits(8);
    if (first.count == 8)
      return day_of({first.value / 10'000, 4}, first.value / 100 % 100, first.value % 100);
    skip("-/. ");
    const unsigned named = name_among(kMonths);
    const unsigned second = named != 0 ? named : digits(2).value;
    skip("-/., ");
    const bool is_dashed = dashed_;
    const Digits third = digits(4);
    if (first.count == 4 || order == Description::YMD) return day_of(first, second, third.value);
    const DayOrFault day_first = day_of(third, second, first.value);
    if (named != 0 || order == Description::DMY) return day_first;
    const DayOrFault month_first = day_of(third, first.value, second);
    if (order == Description::MDY) return month_first;
    // As clock chips and modems write it.
    if (is_dashed && third.count == 2 && day_of(first, second, third.value))
      return TimeFault::ambiguous;
    if (!day_first) return month_first;
    return month_first && first.value != second ? TimeFault::ambiguous : day_first;
  }

  // Midnight if the text ends here.
  std::optional<Milliseconds> time_of_day() {
    if (early_clock_) return early_clock_;
    skip("Tt ,_-");
    if (at_end()) return Milliseconds();
    Digits hour = digits(2);
    const bool parted = take(":.-");
    const Digits minute = digits(2);
    const Digits second =
        !parted || take(rest_.starts_with('-') && !dashed_ ? "" : ":.-") ? digits(2) : Digits();
    Milliseconds fraction{};
    if (second.count == 2 && take(".,:")) {
      for (Milliseconds unit = 100ms; !at_end() && is_digit(rest_.front()); unit /= 10)
        fraction += digits(1).value * unit;
    }
    skip(" ");
    if (const unsigned half = name_among(std::array<std::string_view, 2>{"am", "pm"}); half != 0) {
      if (hour.value == 0 || hour.value > 12) return std::nullopt;
      hour.value = hour.value % 12 + 12 * (half - 1);
    }
    const Milliseconds time = hour.value * 1h + minute.value * 1min + second.value * 1s + fraction;
    const bool sound = hour.count > 0 && minute.count == 2 && second.count != 1 &&
                       minute.value < 60 && second.value <= 60 && (hour.value < 24 || time == 24h);
    return sound ? std::optional(time) : std::nullopt;
  }

  // Z, UTC, +01, +0100, +01:00 or GMT+1. Takes nothing if there is none.
  std::optional<Milliseconds> offset() {
    skip(" ");
    const bool named = name_among(std::array<std::string_view, 3>{"z", "utc", "gmt"}) != 0;
    const std::string_view before = rest_;
    const int sign = rest_.starts_with('-') ? -1 : 1;
    const Digits hours = take("+-") ? digits(2) : Digits();
    take(":");
    const Digits minutes = digits(2);
    if (hours.count > 0 && hours.value < 24 && minutes.count != 1 && minutes.value < 60)
      return sign * Milliseconds(hours.value * 1h + minutes.value * 1min);
    rest_ = before;
    return named ? std::optional(Milliseconds()) : std::nullopt;
  }

 private:
  // "Jan 5, 2026", or "Jan 5 10:00:00 2026" as ctime writes it.
  DayOrFault after_month_name(unsigned month) {
    skip("-/. ");
    const unsigned day = digits(2).value;
    skip("-/, ");
    if (rest_.size() > 2 && rest_[2] == ':') {
      early_clock_ = time_of_day();
      if (!early_clock_) return TimeFault::unreadable;
    }
    return day_of(digits(4), month, day);
  }

  bool take(std::string_view one_of) {
    const bool found = !at_end() && std::ranges::find(one_of, rest_.front()) != one_of.end();
    if (!found) return false;
    dashed_ = rest_.front() == '-';
    rest_.remove_prefix(1);
    return true;
  }

  void skip(std::string_view any_of) {
    while (take(any_of)) {
    }
  }

  Digits digits(size_t most) {
    Digits read;
    for (; read.count < std::min(most, rest_.size()) && is_digit(rest_[read.count]); ++read.count)
      read.value = 10 * read.value + static_cast<unsigned>(rest_[read.count] - '0');
    rest_.remove_prefix(read.count);
    return read;
  }

  // Counts from 1. Three letters or more stand for a name. Takes nothing if there is none.
  unsigned name_among(std::span<const std::string_view> names) {
    if (at_end() || !is_letter(rest_.front())) return 0;
    const std::string word =
        lower_case({rest_.begin(), std::ranges::find_if_not(rest_, is_letter)});
    const auto found = std::ranges::find_if(names, [&](std::string_view name) {
      return name == word || (word.size() >= 3 && name.starts_with(word));
    });
    if (found == names.end()) return 0;
    rest_.remove_prefix(word.size());
    return static_cast<unsigned>(found - names.begin()) + 1;
  }

  std::string_view rest_;
  // The last mark was a dash, as in 10-00-00; otherwise one starts an offset.
  bool dashed_ = false;
  std::optional<Milliseconds> early_clock_;
};

// 2026-01-05 10:00:00, with or without a T and milliseconds. Most logs have this, and a series
// reads millions, so it is known by the places of its digits.
std::optional<Timestamp> from_iso_layout(std::string_view text) {
  if ((text.size() != 19 && (text.size() != 23 || text[19] != '.')) || text[4] != '-' ||
      text[7] != '-' || (text[10] != ' ' && text[10] != 'T') || text[13] != ':' || text[16] != ':')
    return std::nullopt;
  bool sound = true;
  const auto digit = [&](size_t at) {
    sound &= is_digit(text[at]);
    return static_cast<unsigned>(text[at] - '0');
  };
  const auto pair = [&](size_t at) { return 10 * digit(at) + digit(at + 1); };
  const DayOrFault day = day_of({100 * pair(0) + pair(2), 4}, pair(5), pair(8));
  const auto [hour, minute, second] = std::array{pair(11), pair(14), pair(17)};
  const unsigned fraction = text.size() == 23 ? 10 * pair(20) + digit(22) : 0;
  if (!sound || !day || hour > 23 || minute > 59 || second > 59) return std::nullopt;
  return *day + hour * 1h + minute * 1min + second * 1s + fraction * 1ms;
}

// In whichever of seconds, milli-, micro- and nanoseconds puts it after 1973.
std::optional<Timestamp> from_unix_number(const Number& number) {
  if (number.value < 1e8 || number.value >= 1e19) return std::nullopt;
  if (number.value < 1e11) return from_unix_ms(std::llround(number.value * 1'000));
  uint64_t count = parse_unsigned(number.digits).value_or(static_cast<uint64_t>(number.value));
  while (count >= 100'000'000'000'000) count /= 1'000;
  return from_unix_ms(static_cast<int64_t>(count));
}

// Days since 30 December 1899, within the years 1982 to 2064.
std::optional<Timestamp> from_spreadsheet_days(double days) {
  constexpr double kUnixEpoch = 25'569;
  if (days < 30'000 || days > 60'000) return std::nullopt;
  return from_unix_ms(1'000 * std::llround((days - kUnixEpoch) * 86'400));
}

// As 20260105, 202601051000 and 20260105100000 are.
bool is_run_together(std::string_view text) {
  return (text.size() == 8 || text.size() == 12 || text.size() == 14) &&
         (text.starts_with("19") || text.starts_with("20")) && std::ranges::all_of(text, is_digit);
}

}  // namespace

Result<TimeReader> TimeReader::of(const Description& description) {
  TimeReader reader;
  reader.order_ = description.date_order();
  const std::string& name = description.time_zone();
  TimeScanner scanner(name);
  reader.offset_ = scanner.offset().value_or(Milliseconds());
  if (scanner.at_end()) return reader;

  // The library would also open a path, and this machine's own zone.
  const bool is_name =
      name.front() >= 'A' && name.front() <= 'Z' && name.find_first_of(".:") == std::string::npos;
  cctz::time_zone zone;
  if (!is_name || !cctz::load_time_zone(name, &zone)) {
    return fail(
        "\"{}\" is not a time zone that this machine knows; write one like Europe/Berlin "
        "or +01:00",
        printable(name));
  }
  reader.zone_ = std::make_shared<const cctz::time_zone>(zone);
  return reader;
}

Timestamp TimeReader::from_local(Timestamp shown) const {
  if (!zone_) return shown - offset_;
  const auto whole = std::chrono::floor<std::chrono::seconds>(shown);
  return zone_->lookup(cctz::civil_second() + whole.time_since_epoch().count()).pre +
         (shown - whole);
}

Result<Timestamp, TimeFault> TimeReader::read(std::string_view text, bool is_named) const {
  text = trim(text);
  const auto checked = [](std::optional<Timestamp> time) -> Result<Timestamp, TimeFault> {
    if (!time || !is_recordable(unix_ms(*time))) return TimeFault::unreadable;
    return *time;
  };
  const bool is_utc = text.ends_with('Z');
  if (const auto shown = from_iso_layout(text.substr(0, text.size() - (is_utc ? 1 : 0))))
    return checked(is_utc ? *shown : from_local(*shown));

  TimeScanner scanner(text);
  const bool may_be_number = text.size() < 5 || text[4] != '-';
  const std::optional<Number> number = may_be_number && !is_run_together(text)
                                           ? read_number(text, Description::DECIMAL_UNKNOWN)
                                           : std::nullopt;
  std::optional<Timestamp> time;
  if (number && number->unit.empty()) {
    const auto shown = is_named ? from_spreadsheet_days(number->value) : std::nullopt;
    time = shown ? from_local(*shown) : from_unix_number(*number);
  } else {
    const DayOrFault day = scanner.date(order_);
    const std::optional<Milliseconds> clock = scanner.time_of_day();
    const std::optional<Milliseconds> offset = scanner.at_end() ? std::nullopt : scanner.offset();
    if (!clock || !scanner.at_end()) return TimeFault::unreadable;
    const Timestamp shown = BBOX_TRY(day) + *clock;
    time = offset ? shown - *offset : from_local(shown);
  }
  return checked(time);
}

}  // namespace bbox::fields

#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "core/result.h"

namespace bbox {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;
using Milliseconds = std::chrono::milliseconds;

// For timers: never jumps, and means nothing outside this process.
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;

// For records: Unix time.
using Timestamp = std::chrono::sys_time<Milliseconds>;

inline int64_t unix_ms(Timestamp time) { return time.time_since_epoch().count(); }
inline Timestamp from_unix_ms(int64_t ms) { return Timestamp(Milliseconds(ms)); }

// Whether a record may carry this time: the years 1970 to 9999, which RFC 3339 can write.
inline bool is_recordable(int64_t ms) { return ms >= 0 && ms < 253'402'300'800'000; }

// Only hosts read the clocks; protocol logic is told the time.
struct Now {
  Instant instant;
  Timestamp wall;

  static Now read();
};

// "2026-01-05T10:00:00.120Z"
std::string to_rfc3339(Timestamp time);

// Also takes a date alone, for its midnight in UTC.
Result<Timestamp> parse_rfc3339(std::string_view text);

// A time as a person types it.
struct Moment {
  Timestamp time;
  // It has a time of day and no zone, and was taken for UTC.
  bool lacks_zone = false;
};

// RFC 3339, whose seconds and zone may be left out. Or a duration with its unit, such as "2h", for
// so long before `now`.
Result<Moment> parse_moment(std::string_view text, Timestamp now);

// From `since`, up to but not including `until`.
struct Period {
  Timestamp since = Timestamp::min();
  Timestamp until = Timestamp::max();

  bool meets(Timestamp first, Timestamp last) const { return last >= since && first < until; }
};

// "250ms", "1.5s", "10m", "2h", "7d". A bare number is seconds.
Result<Duration> parse_duration(std::string_view text);
bool has_unit(std::string_view duration);

// In the largest unit that keeps it whole, down to milliseconds.
std::string to_text(Duration duration);

}  // namespace bbox

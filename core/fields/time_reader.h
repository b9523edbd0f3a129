// Dates and times as loggers and spreadsheets write them. docs/fields.md lists the spellings.
#pragma once

#include <memory>

#include "core/fields/description.h"
#include "core/time.h"

namespace cctz {
class time_zone;
}

namespace bbox::fields {

enum class TimeFault : uint8_t {
  unreadable,
  ambiguous,  // it depends on the order of day, month and year
};

class TimeReader {
 public:
  // In UTC, with no order of day and month.
  TimeReader() = default;
  // Fails if this machine does not know the description's zone.
  static Result<TimeReader> of(const Description& description);

  // A small number is a spreadsheet's count of days only if `is_named` as the time field.
  Result<Timestamp, TimeFault> read(std::string_view text, bool is_named = true) const;

 private:
  // Of the two moments that a clock shows when it is put back, this gives the first.
  Timestamp from_local(Timestamp shown) const;

  Description::DateOrder order_ = Description::ORDER_UNKNOWN;
  // Null for a fixed offset.
  std::shared_ptr<const cctz::time_zone> zone_;
  Milliseconds offset_{};
};

}  // namespace bbox::fields

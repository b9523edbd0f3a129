#include "core/fields/header.h"

#include <algorithm>
#include <map>

#include "core/fields/cells.h"
#include "core/fields/number.h"
#include "core/fields/time_reader.h"
#include "core/strings.h"

namespace bbox::fields {
namespace {

using Cells = std::vector<std::string>;

// Enough to tell what a column holds.
constexpr size_t kRowsSampled = 200;

// Without those that a separator at the end of the line makes.
Cells cells_of(std::string_view line, char separator) {
  CellSplitter splitter;
  const auto views = splitter.split(line, separator);
  Cells cells(views.begin(), views.end());
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

bool names_a_time(std::string_view heading) {
  const std::string name = lower_case(heading);
  const auto has = [&](std::string_view part) { return name.find(part) != std::string::npos; };
  return name == "ts" ||
         (std::ranges::none_of(std::array{"uptime", "runtime", "update"}, has) &&
          std::ranges::any_of(std::array{"time", "date", "epoch", "unix", "utc", "zeit", "datum"},
                              has));
}

TimeReader reader_for(Description::DateOrder order) {
  Description description;
  description.set_date_order(order);
  return *TimeReader::of(description);
}

class LogDescriber {
 public:
  LogDescriber(std::span<const Bytes> rows, Description given)
      : rows_(rows), description_(std::move(given)) {}

  Result<Description> run(std::string_view header) {
    header = trim(header.substr(std::min(header.find_first_not_of("# "), header.size())));
    if (description_.separator().empty()) description_.set_separator({separator_for(header)});
    for (size_t i = 0; i < std::min(rows_.size(), kRowsSampled); ++i)
      sample_.push_back(
          cells_of(rows_[i * std::max<size_t>(rows_.size() / kRowsSampled, 1)], separator()));
    if (description_.columns().empty()) BBOX_TRY(name_columns(header));
    description_.set_format(Description::DELIMITED);
    BBOX_TRY(find_time_columns());
    if (description_.date_order() == Description::ORDER_UNKNOWN) BBOX_TRY(settle_date_order());
    if (description_.decimal() == Description::DECIMAL_UNKNOWN) BBOX_TRY(settle_decimal_mark());
    return description_;
  }

 private:
  char separator() const { return description_.separator().front(); }

  char separator_for(std::string_view header) const {
    std::map<char, size_t> votes;
    for (const Bytes& row : rows_.first(std::min(rows_.size(), kRowsSampled)))
      ++votes[guess_separator(row)];
    const char usual =
        std::ranges::max_element(votes, {}, [](const auto& it) { return it.second; })->first;
    const auto is_one_value = [](const Bytes& row) {
      return read_number(trim(row), Description::DECIMAL_UNKNOWN) || is_no_value(trim(row));
    };
    // One column, whose heading may have spaces and whose numbers may have commas.
    const bool is_single = guess_separator(header) == ' ' &&
                           2 * std::ranges::count_if(rows_, is_one_value) > std::ssize(rows_);
    return is_single ? ';' : usual;
  }

  // Whether most rows have a time there, or a date there and a time of day in the next.
  bool holds_times(size_t place, size_t width, bool is_named) const {
    const TimeReader reader;
    const auto count = std::ranges::count_if(sample_, [&](const Cells& cells) {
      if (place + width > cells.size()) return false;
      const std::string& last = cells[place + width - 1];
      // A serial number or a reading may look like a time.
      const auto number = read_number(last, Description::DECIMAL_UNKNOWN);
      if (number && (!is_named || width > 1)) return false;
      // So may a count of hours: a spreadsheet's days count only under the heading of a date.
      const bool may_be_days =
          std::cmp_less(place, description_.columns_size()) &&
          lower_case(description_.columns(static_cast<int>(place))).find("dat") !=
              std::string::npos;
      const auto time = reader.read(join(std::span(cells).subspan(place, width), " "), may_be_days);
      return (time || time.error() == TimeFault::ambiguous) && !last.empty();
    });
    return 2 * count > std::ssize(sample_);
  }

  // R and pandas give the first column no heading, and one heading may span a date and a time.
  void align(Cells& headings) const {
    const auto is_wider = [&](const Cells& cells) { return cells.size() == headings.size() + 1; };
    if (2 * std::ranges::count_if(sample_, is_wider) <= std::ssize(sample_)) return;
    const auto time = std::ranges::find_if(headings, names_a_time);
    const auto place = static_cast<size_t>(time - headings.begin());
    if (time == headings.end()) {
      if (holds_times(0, 1, false)) headings.insert(headings.begin(), "time");
    } else if (holds_times(place, 2, false) &&
               (time + 1 == headings.end() || !names_a_time(time[1]))) {
      headings.insert(time + 1, *time + " of day");
    } else if (!holds_times(place, 1, true) && holds_times(place + 1, 1, true)) {
      headings.insert(headings.begin(), "");
    }
  }

  Result<void> name_columns(std::string_view header) {
    Cells headings = cells_of(header, separator());
    if (headings.size() == 1 && sample_.back().size() > 1)
      headings = cells_of(header, guess_separator(header));
    const auto is_data = [](const std::string& cell) {
      const auto number = read_number(cell, Description::DECIMAL_UNKNOWN);
      const auto time = TimeReader().read(cell);
      return (number && number->unit.empty()) || time || time.error() == TimeFault::ambiguous;
    };
    if (std::ranges::all_of(headings, is_data) || header.starts_with('{') ||
        header.starts_with("[{"))
      return fail("\"{:.100}\" is a row of data, and no header; leave out --header", header);
    const Cells next = cells_of(rows_.front(), separator());
    if (cells_of(header, separator()).size() == 1 && next.size() > 1 &&
        std::ranges::none_of(next, is_data) && std::ranges::any_of(sample_.back(), is_data))
      return fail("\"{:.100}\" is a title, and no header; pass over it with --skip", header);
    align(headings);
    for (size_t place = 0; place < headings.size(); ++place) {
      const std::string stem = headings[place].empty() ? fmt::format("column {}", place + 1)
                                                       : printable(headings[place]);
      std::string name = stem;
      for (int nth = 2; std::ranges::count(description_.columns(), name) != 0; ++nth)
        name = fmt::format("{} {}", stem, nth);
      description_.add_columns(name);
    }
    return {};
  }

  Result<void> find_time_columns() {
    const auto& columns = description_.columns();
    for (const std::string& name : description_.time_fields()) {
      const auto found = std::ranges::find(columns, name);
      if (found == columns.end())
        return fail("the header has no column \"{}\"; it has {}", name,
                    join(Cells(columns.begin(), columns.end()), ", "));
      time_places_.push_back(static_cast<size_t>(found - columns.begin()));
    }
    // A date that is written out comes before a number that may be one.
    for (const bool takes_numbers : {false, true}) {
      for (int i = 0; i < columns.size() && time_places_.empty(); ++i) {
        const auto place = static_cast<size_t>(i);
        if (!holds_times(place, 1,
                         takes_numbers && (names_a_time(columns[i]) || columns[i] == "t")))
          continue;
        const int width = i + 1 < columns.size() && holds_times(place, 2, false) ? 2 : 1;
        for (int next = i; next < i + width; ++next) {
          time_places_.push_back(static_cast<size_t>(next));
          description_.add_time_fields(columns[next]);
        }
      }
    }
    return {};
  }

  Result<void> settle_date_order() {
    if (time_places_.empty()) return {};
    const TimeReader day_first = reader_for(Description::DMY);
    const TimeReader month_first = reader_for(Description::MDY);
    std::string ambiguous;
    std::array<std::string, 2> only;  // a date that can only be read in each of those ways
    for (const Bytes& row : rows_) {
      const auto cells = splitter_.split(row, separator());
      if (time_places_.front() >= cells.size()) continue;
      const std::string_view date = cells[time_places_.front()];
      const auto one = day_first.read(date);
      const auto other = month_first.read(date);
      if (one && other && *one != *other && ambiguous.empty()) ambiguous = date;
      if (static_cast<bool>(one) == static_cast<bool>(other)) continue;
      if (!TimeReader().read(date))
        return fail("\"{}\" may start with the year; give --date-order ymd, dmy or mdy", date);
      only.at(one ? 0 : 1) = date;
    }
    if (!only[0].empty() && !only[1].empty()) {
      return fail(R"("{}" has the day first and "{}" the month; give --date-order dmy, mdy or ymd)",
                  only[0], only[1]);
    }
    if (!only[0].empty() || !only[1].empty()) {
      description_.set_date_order(only[0].empty() ? Description::MDY : Description::DMY);
    } else if (!ambiguous.empty()) {
      return fail(
          "\"{}\" can be read with the day first or the month first, and no row tells "
          "which; give --date-order dmy or --date-order mdy",
          ambiguous);
    }
    return {};
  }

  Result<void> settle_decimal_mark() {
    std::string open;
    std::map<char, size_t> sure;
    for (const Bytes& row : rows_) {
      for (const std::string_view cell : splitter_.split(row, separator())) {
        const size_t mark = cell.find_last_of(".,");
        if (mark == std::string_view::npos) continue;
        const auto point = read_number(cell, Description::POINT);
        const auto comma = read_number(cell, Description::COMMA);
        if (!point || !comma) continue;
        if (point->value != comma->value && cell[mark] == ',') open = cell;
        // In 1,234,567 the last mark is no decimal one.
        if (point->value == comma->value && cell.find(cell[mark]) == mark) ++sure[cell[mark]];
      }
    }
    if (sure.size() == 1)
      description_.set_decimal(sure.contains('.') ? Description::POINT : Description::COMMA);
    // Where semicolons part the cells, it is because the comma is taken.
    if (sure.size() == 1 || open.empty() || separator() == ';') return {};
    return fail(
        "\"{}\" may have a decimal comma or a mark for thousands; give --decimal comma or "
        "--decimal point",
        open);
  }

  std::span<const Bytes> rows_;
  Description description_;
  std::vector<Cells> sample_;
  std::vector<size_t> time_places_;
  CellSplitter splitter_;
};

}  // namespace

Result<Description> describe_log(std::string_view header, std::span<const Bytes> rows,
                                 Description given) {
  if (rows.empty()) return fail("there is no row under the header");
  const Description made = BBOX_TRY(LogDescriber(rows, std::move(given)).run(header));
  return parse_description(made.SerializeAsString());
}

}  // namespace bbox::fields

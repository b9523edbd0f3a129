// What a payload holds.
#pragma once

#include <span>
#include <vector>

#include "core/fields/number.h"
#include "core/time.h"

namespace bbox::fields {

// All text is UTF-8.
struct Field {
  enum class Kind : uint8_t { number, flag, text };

  std::string name;
  std::string unit;
  Kind kind = Kind::number;
  // A flag is 1 or 0. A text has one if it spells a number.
  std::optional<double> value;
  // Of a text; and the digits of a whole number that `value` may not hold exactly.
  std::string text;
  // By the sensor's own word.
  std::optional<Timestamp> time;

  void set(const Number& number);
  void set_flag(bool on);
  void set_text(std::string_view said);
};

// Is filled anew for each payload, and keeps its memory.
class Decoded {
 public:
  std::span<const Field> fields() const { return std::span(fields_).first(count_); }
  std::span<Field> fields() { return std::span(fields_).first(count_); }

  // By the sensor's own word; the latest, if its fields have several.
  std::optional<Timestamp> time;
  // Why the payload, or only its time, could not be read. Empty if all is well.
  std::string_view problem;

  // From now on, add() passes over every other field.
  void keep_only(std::string name) { only_ = std::move(name); }
  bool wants(std::string_view name) const { return !only_ || *only_ == name; }

  // Null if it is not wanted, or there are too many.
  Field* add(std::string_view name);
  void clear(std::string_view why = "");

 private:
  std::vector<Field> fields_;
  size_t count_ = 0;
  std::optional<std::string> only_;
};

// As a number, a flag or a string. A whole number beyond 64 bits is a string of its digits.
boost::json::value value_of(const Field& field);
// Adds "fields", and "units", "time" and "problem" where there are any. Of a field that comes at
// several times, that is the latest; "samples" then lists them all.
void add_fields(const Decoded& decoded, boost::json::object& reading);

// The fields of each time, in rising order. A payload with no field has one row, which is empty.
struct Row {
  std::optional<Timestamp> time;
  std::vector<const Field*> fields;
};
std::vector<Row> rows_of(const Decoded& decoded);

}  // namespace bbox::fields

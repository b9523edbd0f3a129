// Reads payloads into named fields, by their sensor's description or else by guessing. It is the
// one decoder of the API, the console and the command line. Nothing on the ledger depends on it.
#pragma once

#include <map>

#include "core/fields/cells.h"
#include "core/fields/decoded.h"
#include "core/fields/json_scanner.h"
#include "core/fields/time_reader.h"
#include "core/text/transcoder.h"

namespace bbox::fields {

constexpr std::string_view kAmbiguousDate =
    "its date can be read with the day first or the month first; describe the sensor with "
    "--date-order dmy or mdy";

constexpr std::string_view kEncrypted = "it is encrypted, and its key is not at hand";

// For one thread.
class Decoder {
 public:
  // Fails if this machine does not know the description's encoding or zone.
  static Result<Decoder> of(const Description& description);

  // Spares it the reading of other fields, which it may still give.
  void keep_only(std::string name) {
    // In LPP the time is a field like any other.
    if (description_.format() != Description::LPP) decoded_.keep_only(std::move(name));
  }

  // Takes any bytes. The answer is valid until the next call.
  const Decoded& decode(ByteView payload, Timestamp received);

 private:
  Decoder(Description description, TimeReader times);

  void read_text(std::string_view text);
  void read_lone_number(std::string_view text);
  void read_delimited(std::string_view text);
  // False if it is no field: a guess takes only numbers.
  bool read_cell(std::string_view name, std::string_view cell, bool is_named);
  bool read_json(std::string_view text);
  void read_json_value(std::string_view path, JsonScanner::Kind kind, std::string_view text);
  // True if it is a time field.
  bool note_time(std::string_view name, std::string_view text);
  void settle_time();
  const std::string& column(size_t place);

  Description description_;
  TimeReader times_;
  std::optional<Transcoder> transcoder_;
  std::map<std::string, std::string, std::less<>> units_;
  std::vector<std::string> columns_;

  Decoded decoded_;
  Timestamp received_;
  // What each of the time fields holds.
  std::array<std::string, 2> time_texts_;
  CellSplitter splitter_;
  JsonScanner scanner_;
  std::string converted_;
};

}  // namespace bbox::fields

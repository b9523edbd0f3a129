// Prints readings, or the gaps between them, in one of the formats of `bbox readings`.
#pragma once

#include "cli/client/json_fields.h"
#include "core/fields/decoded.h"

namespace bbox::cli {

// "t=21.5 °C  door=open", from the fields and units of a reading of the API.
std::string fields_text(const json::value& reading);

struct Gap {
  uint64_t first = 0;
  uint64_t last = 0;
  // When the readings on either side were heard; the first is empty at the start of a chain.
  std::string after;
  std::string before;
};

struct ReadingPrinter {
  std::string format;
  // Whether several sensors are printed, so that each line must name its own with its group.
  bool many = false;
  // With --fields, those that have a column in CSV.
  std::optional<std::vector<std::string>> columns{};

  void print_heading() const;
  // `reading` is an object of the API. `decoded` is null without --fields.
  Result<void> print(const std::string& group, json::object reading,
                     const fields::Decoded* decoded) const;

  void print_gap_heading() const;
  void print(const std::string& group, const std::string& sensor, const Gap& gap) const;
};

}  // namespace bbox::cli

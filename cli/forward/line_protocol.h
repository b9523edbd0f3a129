// InfluxDB's line protocol.
//
// A point replaces any other with the same tags and time, which makes sending it again harmless. So
// that two readings of one millisecond do not replace each other, the nanoseconds below it come
// from the index. A field has one type for all sensors, so every number is a float, and text has a
// name of its own.
#pragma once

#include "cli/client/json_fields.h"
#include "core/fields/decoded.h"

namespace bbox::cli {

// One line for each time that the payload has. A retraction marks the points of its reading.
std::string lines_of_reading(const json::value& item, const fields::Decoded& decoded,
                             bool retracts);
std::string line_of_alarm(const json::value& alarm, std::string_view id, std::string_view text);

}  // namespace bbox::cli

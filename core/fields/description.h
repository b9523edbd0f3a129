// A sensor's description, as the ledger checks it and as people write it.
#pragma once

#include <boost/json/fwd.hpp>

#include "core/bytes.h"
#include "core/proto/description.pb.h"
#include "core/result.h"

namespace bbox::fields {

using Description = pb::Description;

constexpr size_t kMaxDescriptionSize = 8 << 10;
// In a description, and in a payload.
constexpr size_t kMaxFields = 256;

// Part of the rules of validation, so it depends on no table of zones or encodings.
Result<Description> parse_description(ByteView bytes);

// These take the words of the command line, in either case.
Result<Description::Format> parse_format(std::string_view word);
Result<Description::DateOrder> parse_date_order(std::string_view word);
Result<Description::Decimal> parse_decimal(std::string_view word);
Result<std::string> parse_separator(std::string_view word);

// As the API gives it. What is not set is left out.
boost::json::object to_json(const Description& description);
// What is missing or malformed is left unset.
Description description_from(const boost::json::value& value);

// "°C" from "Temperature (°C)" or "Temperature [°C]"; otherwise empty.
std::string_view unit_in_heading(std::string_view heading);

}  // namespace bbox::fields

// SenML in JSON, as in RFC 8428.
#pragma once

#include "core/fields/decoded.h"
#include "core/fields/json_scanner.h"

namespace bbox::fields {

// An array that has the labels of a name and of a value.
bool looks_like_senml(std::string_view text);

// A small time counts from `received`. A record's sum is the field NAME.sum.
void read_senml(std::string_view text, Timestamp received, JsonScanner& scanner, Decoded& decoded);

}  // namespace bbox::fields

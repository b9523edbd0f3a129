// A sensor's label: its public enrolment data, as one word of ASCII. See docs/formats.md.
#pragma once

#include "core/proto/ledger.pb.h"
#include "core/result.h"

namespace bbox::sim {

std::string label_of(const pb::Enrolment& enrolment);

// Refuses another kind of text, a newer version and a misreading, each by name.
Result<pb::Enrolment> parse_label(std::string_view text);

}  // namespace bbox::sim

#pragma once

#include <span>

#include "cli/session.h"
#include "core/proto/ledger.pb.h"

namespace bbox::cli {

pb::Enrolment enrolment_of(const std::string& name, const ChainKey& public_key, uint32_t length,
                           uint8_t flags);

// Enrols the sensors in as few transactions as hold them, and returns the last one's block. The
// session must be the group admin's. `awaited` is as for commit().
Result<Height> enrol(Session& session, const std::string& group,
                     std::span<const pb::Enrolment> sensors, std::string_view awaited);

}  // namespace bbox::cli

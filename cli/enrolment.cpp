#include "cli/enrolment.h"

#include "cli/submission.h"
#include "ledger/registry.h"

namespace bbox::cli {

pb::Enrolment enrolment_of(const std::string& name, const ChainKey& public_key, uint32_t length,
                           uint8_t flags) {
  pb::Enrolment enrolment;
  enrolment.set_name(name);
  enrolment.set_public_key(public_key.copy());
  enrolment.set_length(length);
  enrolment.set_flags(flags);
  return enrolment;
}

Result<Height> enrol(Session& session, const std::string& group,
                     std::span<const pb::Enrolment> sensors, std::string_view awaited) {
  // Leaves room for each item's framing and for the signature.
  constexpr size_t kBudget = ledger::kMaxTransactionSize * 9 / 10;
  for (const pb::Enrolment& sensor : sensors) BBOX_TRY(ledger::check_enrolment(sensor));
  Height height;
  for (auto next = sensors.begin(); next != sensors.end();) {
    pb::Payload payload;
    payload.mutable_sensors()->set_group(group);
    for (size_t bytes = 0; next != sensors.end() && bytes < kBudget; ++next) {
      *payload.mutable_sensors()->add_enrolments() = *next;
      bytes += next->ByteSizeLong();
    }
    height = BBOX_TRY(sign_and_commit(session, std::move(payload), awaited));
  }
  return height;
}

}  // namespace bbox::cli

// Tag keys in the hands of a group's admin. No message here ever quotes one.
#pragma once

#include "cli/client/credentials.h"
#include "cli/client/session.h"
#include "ledger/blocks/enrolment.h"

namespace bbox::cli {

Result<TagKey> load_tag_key(const Path& file);

// Adds the keys to a change, for the group that it brings their sensors into.
Result<void> grant(std::span<const ledger::GrantedKey> keys, const msp::Config& config,
                   pb::Payload& payload);
Result<pb::Payload> enrolment_change(const ledger::Enrolments& enrolments, const std::string& group,
                                     const msp::Config& config);

// Finds the keys of a group's sensors in the grants on the ledger.
class TagKeySearch {
 public:
  // Adds the open keyed chains of a sensor, from the answer to /v1/sensors/NAME.
  void add(const json::value& details);

  // The keys that these credentials can read, in the order of adding.
  Result<std::vector<ledger::GrantedKey>> run(Session& session, const std::string& group,
                                              const Credentials& credentials) const;
  size_t size() const { return wanted_.size(); }

 private:
  std::vector<std::pair<SensorId, ledger::TagCheck>> wanted_;
  uint64_t first_block_ = UINT64_MAX;
};

}  // namespace bbox::cli

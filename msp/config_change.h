// Which configuration may follow which, on whose word, and what differs between them.
#pragma once

#include <string>
#include <vector>

#include "msp/config.h"

namespace bbox::msp {

// Signatures that a change needs, from any of the keys.
struct Approver {
  std::vector<PublicKey> keys;
  std::string who;  // "the MSP"
  std::string why;  // "to add group1-peer4"
  size_t needed = 1;
};

// Has no keys if the group's admin is revoked.
Approver admin_of(const Group& group, std::string why);

Approver msp_of(const Config& config);

// Refuses a change that brings a retired key back. The ledger does so from rules version 2, and
// orderers and commands under any.
Result<void> check_no_retired_key(const Config& current, const Config& next);

// Refuses a change that breaks the line from one configuration to the next. Both must be valid.
Result<void> check_succession(const Config& current, const Config& next);

// A group's admin sets its group's parameters, and a voting orderer gives a learner its vote. All
// else takes the MSP; a peer's key takes its group's admin as well.
std::vector<Approver> approvers_of(const Config& current, const Config& next);

// A line for each difference, starting with +, - or ~.
std::vector<std::string> describe_change(const Config& current, const Config& next);

}  // namespace bbox::msp

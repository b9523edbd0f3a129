// Which configuration may follow which, on whose word, and what differs between them.
#pragma once

#include <string>
#include <vector>

#include "msp/config.h"

namespace bbox::msp {

// A signature that a change needs, from any one of the keys.
struct Approver {
  std::vector<PublicKey> keys;
  std::string who;  // "the MSP"
  std::string why;  // "to add group1-peer4"
};

// Has no keys if the group's admin is revoked.
Approver admin_of(const Group& group, std::string why);

// Refuses a change that breaks the line from one configuration to the next. Both must be valid.
Result<void> check_succession(const Config& current, const Config& next);

// A group's admin sets its group's parameters, and a voting orderer gives a learner its vote. All
// else takes the MSP; a peer's key takes its group's admin as well.
std::vector<Approver> approvers_of(const Config& current, const Config& next);

// A line for each difference, starting with +, - or ~.
std::vector<std::string> describe_change(const Config& current, const Config& next);

}  // namespace bbox::msp

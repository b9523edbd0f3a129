// Which configuration may follow which, and on whose word.
#pragma once

#include <string>
#include <vector>

#include "msp/config.h"

namespace bbox::msp {

// A key that must sign a change.
struct Approver {
  PublicKey key;
  std::string who;  // "the MSP"
  std::string why;  // "to add group1-peer4"
};

// Refuses a change that breaks the line from one configuration to the next. Both must be valid.
Result<void> check_succession(const Config& current, const Config& next);

std::vector<Approver> approvers_of(const Config& current, const Config& next);

}  // namespace bbox::msp

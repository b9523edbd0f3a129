// The endorsement policy: whose signatures a transaction of readings needs. The language is in
// docs/configuration.md.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/result.h"

namespace bbox::msp {

// A number of peers for each group. No policy tells one peer of a group from another.
using Headcount = std::map<std::string, uint32_t, std::less<>>;

struct Principal {
  enum class Kind : uint8_t { named, own, any };
  Kind kind = Kind::any;
  std::string group;  // if named
};

// AND and OR are out_of, and a bare principal is at_least 1.
struct Rule {
  enum class Kind : uint8_t { out_of, at_least, majority };
  Kind kind = Kind::at_least;
  uint32_t count = 0;       // of parts if out_of, of signers if at_least
  Principal principal;      // unless out_of
  std::vector<Rule> parts;  // if out_of
};

class Policy {
 public:
  static constexpr std::string_view kDefault = "Majority('own.peer')";
  static constexpr size_t kMaxLength = 4096;
  static constexpr size_t kMaxDepth = 8;
  static constexpr size_t kMaxSteps = 100'000;

  struct Ballot {
    std::string_view own_group;
    const Headcount& members;
    const Headcount& signers;
  };

  // An error names the column.
  static Result<Policy> parse(std::string_view text);

  // The default policy.
  Policy();

  const std::string& text() const { return text_; }
  std::vector<Principal> principals() const;

  // Whether some assignment of the signers to the policy's places, one place each, satisfies it.
  // Fails past kMaxSteps. Fewer signers never take more steps, so a policy that can be evaluated
  // with every peer signing can always be.
  Result<bool> evaluate(const Ballot& ballot) const;

 private:
  Policy(std::string text, Rule root) : text_(std::move(text)), root_(std::move(root)) {}

  std::string text_;
  Rule root_;
};

}  // namespace bbox::msp

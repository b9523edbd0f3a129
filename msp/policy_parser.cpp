// rule      = principal
//           | ("AND" | "OR") "(" rule {"," rule} ")"
//           | "OutOf" "(" count "," rule {"," rule} ")"
//           | "AtLeast" "(" count "," principal ")"
//           | "Majority" "(" principal ")"
// principal = quote group "." ("peer" | "member") quote
#include <algorithm>
#include <cctype>

#include "core/strings.h"
#include "msp/policy.h"

namespace bbox::msp {
namespace {

constexpr uint32_t kMaxCount = 10'000;

// For Fabric's implicit policies, such as "MAJORITY Endorsement".
std::string_view our_form_of(std::string_view rule) {
  if (rule == "any") return "AtLeast(1, 'own.peer'), for any peer of the sensor's group";
  if (rule == "all") return "AND('group1.peer', 'group2.peer'), and name every group";
  return "Majority('own.peer'), for most peers of the sensor's group, or Majority('any.peer'), for "
         "most of all peers";
}

class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {}

  Result<Rule> whole() {
    Rule root = BBOX_TRY(rule(0));
    if (column() <= text_.size()) return error(column(), "expected the end of the policy");
    return root;
  }

 private:
  Result<Rule> rule(size_t depth) {
    if (peek() == '\'' || peek() == '"')
      return Rule{Rule::Kind::at_least, 1, BBOX_TRY(principal()), {}};

    const size_t start = column();
    const std::string name = lower_case(word());
    if ((name == "majority" || name == "any" || name == "all") &&
        std::isalpha(static_cast<uint8_t>(peek())) != 0)
      return error(start, fmt::format("that is Hyperledger Fabric's form; here write {}",
                                      our_form_of(name)));
    if (name != "and" && name != "or" && name != "outof" && name != "atleast" &&
        name != "majority") {
      return error(
          start,
          "expected AND, OR, OutOf, AtLeast, Majority or a quoted principal such as 'own.peer'");
    }
    if (depth == Policy::kMaxDepth)
      return error(start, fmt::format("nested deeper than {} levels", Policy::kMaxDepth));
    BBOX_TRY(expect('('));
    Rule result = BBOX_TRY(arguments(name, depth + 1));
    BBOX_TRY(expect(')'));
    return result;
  }

  Result<Rule> arguments(std::string_view name, size_t depth) {
    if (name == "majority") return Rule{Rule::Kind::majority, 0, BBOX_TRY(principal()), {}};
    const size_t start = column();
    uint32_t needed = 1;
    if (name == "outof" || name == "atleast") {
      needed = BBOX_TRY(count());
      BBOX_TRY(expect(','));
    }
    if (name == "atleast") return Rule{Rule::Kind::at_least, needed, BBOX_TRY(principal()), {}};

    std::vector<Rule> parts;
    while (parts.empty() || accept(',')) parts.push_back(BBOX_TRY(rule(depth)));
    if (name == "and") needed = static_cast<uint32_t>(parts.size());
    if (needed > parts.size()) {
      return error(start, fmt::format("OutOf asks for {} of only {}", needed, parts.size()));
    }
    return Rule{Rule::Kind::out_of, needed, {}, std::move(parts)};
  }

  Result<uint32_t> count() {
    const size_t start = column();
    const uint64_t value = parse_unsigned(word()).value_or(0);
    if (value == 0 || value > kMaxCount)
      return error(start, fmt::format("expected a number from 1 to {}", kMaxCount));
    return static_cast<uint32_t>(value);
  }

  Result<Principal> principal() {
    const size_t start = column();
    const char quote = peek();
    if (quote != '\'' && quote != '"')
      return error(start, "expected a quoted principal such as 'own.peer'");
    const size_t end = text_.find(quote, at_ + 1);
    if (end == std::string_view::npos) return error(start, "this quote is never closed");
    const std::string_view inside = text_.substr(at_ + 1, end - at_ - 1);
    at_ = end + 1;

    const size_t dot = inside.rfind('.');
    if (dot == std::string_view::npos || dot == 0)
      return error(start + 1, "expected GROUP.peer, own.peer or any.peer");
    const std::string_view group = inside.substr(0, dot);
    const std::string_view role = inside.substr(dot + 1);
    if (role != "peer" && role != "member")
      return error(start + dot + 2, "only peers endorse: the role must be peer or member");
    if (group == "own") return Principal{Principal::Kind::own, ""};
    if (group == "any") return Principal{Principal::Kind::any, ""};
    return Principal{Principal::Kind::named, std::string(group)};
  }

  // The next character that is not white space, or 0 at the end.
  char peek() {
    while (at_ < text_.size() && std::isspace(octets(text_)[at_]) != 0) ++at_;
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  size_t column() {
    peek();
    return at_ + 1;
  }

  bool accept(char symbol) {
    if (peek() != symbol) return false;
    ++at_;
    return true;
  }

  Result<void> expect(char symbol) {
    if (!accept(symbol)) return error(column(), fmt::format("expected \"{}\"", symbol));
    return {};
  }

  std::string_view word() {
    const size_t start = column() - 1;
    while (at_ < text_.size() && std::isalnum(octets(text_)[at_]) != 0) ++at_;
    return text_.substr(start, at_ - start);
  }

  static Error error(size_t column, std::string_view problem) {
    return fail("policy, column {}: {}", column, problem);
  }

  std::string_view text_;
  size_t at_ = 0;
};

}  // namespace

Result<Policy> Policy::parse(std::string_view text) {
  if (text.size() > kMaxLength)
    return fail("the policy is {} bytes long; the limit is {}", text.size(), kMaxLength);
  if (!is_utf8(text)) return fail("the policy is not UTF-8 text");
  Rule root = BBOX_TRY(Parser(text).whole());
  return Policy(std::string(text), std::move(root));
}

}  // namespace bbox::msp

// Evaluation. Filling places greedily depends on the order of the signers, and trying every
// assignment takes for ever, so this works out what each rule could *demand* instead. A demand can
// be met exactly when no group is asked for more signers than it has and the total fits too:
// places open to any peer take whoever is left.
#include "msp/policy.h"

#include <algorithm>
#include <optional>

namespace bbox::msp {
namespace {

void collect(const Rule& rule, std::vector<Principal>& principals) {
  if (rule.kind != Rule::Kind::out_of) principals.push_back(rule.principal);
  for (const Rule& part : rule.parts) collect(part, principals);
}

uint32_t count_in(const Headcount& headcount, std::optional<std::string_view> group) {
  uint32_t count = 0;
  for (const auto& [name, peers] : headcount) count += !group || name == *group ? peers : 0;
  return count;
}

class Evaluation {
 public:
  // Signers asked of each contested group: one that several places name. Any other group is
  // checked where it is named, and counts only towards the total.
  using Claims = std::vector<uint32_t>;
  // The ways to satisfy a rule: for each set of claims, the fewest signers in total.
  using Demands = std::map<Claims, uint32_t>;

  Evaluation(const Policy::Ballot& ballot, const std::vector<Principal>& principals)
      : ballot_(ballot) {
    std::map<std::string_view, int> places;
    for (const Principal& principal : principals) {
      if (const auto group = group_of(principal); group && ++places[*group] == 2) {
        contested_.push_back(*group);
        available_.push_back(count_in(ballot.signers, group));
      }
    }
  }

  Demands demands_of(const Rule& rule) {
    return rule.kind == Rule::Kind::out_of ? threshold(rule) : place(rule);
  }

  bool exhausted() const { return steps_ > Policy::kMaxSteps; }

 private:
  std::optional<std::string_view> group_of(const Principal& principal) const {
    if (principal.kind == Principal::Kind::any) return std::nullopt;
    return principal.kind == Principal::Kind::own ? ballot_.own_group : principal.group;
  }

  Demands place(const Rule& rule) const {
    const auto group = group_of(rule.principal);
    const uint32_t needed =
        rule.kind == Rule::Kind::majority ? count_in(ballot_.members, group) / 2 + 1 : rule.count;
    if (needed > count_in(ballot_.signers, group)) return {};
    Claims claims(contested_.size());
    for (size_t i = 0; i < claims.size(); ++i) claims[i] = contested_[i] == group ? needed : 0;
    return {{claims, needed}};
  }

  Demands threshold(const Rule& rule) {
    // met[n] holds the ways to satisfy n of the parts seen so far.
    std::vector<Demands> met(rule.count + 1);
    met[0] = {{Claims(contested_.size()), 0}};
    size_t unseen = rule.parts.size();
    for (const Rule& part : rule.parts) {
      const Demands demands = demands_of(part);
      --unseen;
      for (size_t n = rule.count; n > 0 && n + unseen >= rule.count; --n) {
        combine(met[n - 1], demands, met[n]);
      }
    }
    return std::move(met.back());
  }

  void combine(const Demands& left, const Demands& right, Demands& both) {
    steps_ += left.size() * right.size();
    if (exhausted()) return;
    for (const auto& [left_claims, left_total] : left) {
      for (const auto& [right_claims, right_total] : right) {
        Claims claims = left_claims;
        std::ranges::transform(claims, right_claims, claims.begin(), std::plus());
        if (!std::ranges::equal(claims, available_, std::less_equal())) continue;
        uint32_t& fewest = both.try_emplace(std::move(claims), UINT32_MAX).first->second;
        fewest = std::min(fewest, left_total + right_total);
      }
    }
  }

  const Policy::Ballot& ballot_;
  std::vector<std::string_view> contested_;
  Claims available_;
  size_t steps_ = 0;
};

}  // namespace

Policy::Policy() : Policy(*parse(kDefault)) {}

std::vector<Principal> Policy::principals() const {
  std::vector<Principal> principals;
  collect(root_, principals);
  return principals;
}

Result<bool> Policy::evaluate(const Ballot& ballot) const {
  const std::vector<Principal> places = principals();
  Evaluation evaluation(ballot, places);
  const Evaluation::Demands demands = evaluation.demands_of(root_);
  if (evaluation.exhausted()) {
    return fail("the policy takes more than {} steps to evaluate; name each group in fewer places",
                kMaxSteps);
  }
  const uint32_t signers = count_in(ballot.signers, std::nullopt);
  return std::ranges::any_of(demands, [&](const auto& demand) { return demand.second <= signers; });
}

}  // namespace bbox::msp

#include "msp/policy.h"

#include <bit>
#include <set>

#include "core/random.h"
#include "core/strings.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

using msp::Headcount;
using msp::Policy;

bool met(std::string_view policy, const Headcount& signers) {
  const Headcount members{{"a", 3}, {"b", 4}, {"c", 1}};
  return must(must(Policy::parse(policy)).evaluate({"a", members, signers}));
}

TEST(Policy, MajorityIsMoreThanHalfOfTheGroup) {
  EXPECT_TRUE(met("Majority('own.peer')", {{"a", 2}}));
  EXPECT_FALSE(met("Majority('own.peer')", {{"a", 1}, {"b", 4}}));
  EXPECT_FALSE(met("Majority('b.peer')", {{"b", 2}}));
  EXPECT_TRUE(met("Majority('any.peer')", {{"a", 1}, {"b", 4}}));
  EXPECT_FALSE(met("Majority('any.peer')", {{"b", 4}}));
}

TEST(Policy, OneSignerFillsOnePlace) {
  EXPECT_FALSE(met("AND('a.peer', 'own.member')", {{"a", 1}, {"b", 1}}));
  EXPECT_FALSE(met("AND('a.peer', 'any.peer')", {{"a", 1}}));
  EXPECT_TRUE(met("and(\"a.peer\", \"any.peer\")", {{"a", 2}}));
  EXPECT_FALSE(met("AtLeast(3, 'any.peer')", {{"a", 1}, {"b", 1}}));
}

TEST(Policy, IsMetWheneverAnyAssignmentMeetsIt) {
  // Giving the first place to the signer from a would leave the second empty.
  EXPECT_TRUE(met("AND('any.peer', 'a.peer')", {{"a", 1}, {"b", 1}}));
  EXPECT_TRUE(met("AND(OR('a.peer', 'b.peer'), 'a.peer')", {{"a", 1}, {"b", 1}}));
}

TEST(Policy, SyntaxErrorPointsAtItsColumn) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "column 1: expected AND"},
      {"AND('a.peer' 'b.peer')", "column 14: expected \")\""},
      {"AND('a.peer', )", "column 15: expected AND"},
      {"OutOf(3, 'a.peer')", "column 7: OutOf asks for 3 of only 1"},
      {"AtLeast(0, 'a.peer')", "column 9: expected a number"},
      {"OR('a.admin')", "column 7: only peers endorse"},
      {"OR('a.peer)", "column 4: this quote is never closed"},
      {"'a.peer' x", "column 10: expected the end"},
      {"OR(OR(OR(OR(OR(OR(OR(OR(OR('a.peer')))))))))", "column 25: nested deeper than 8"},
      {std::string(5'000, ' '), "the limit is 4096"}};
  for (const auto& [text, error] : cases)
    EXPECT_THAT(error_of(Policy::parse(text)), HasSubstr(error));
}

TEST(Policy, WidePolicyIsCheapAndATangledOneIsRefused) {
  Headcount members;
  std::vector<std::string> places;
  for (int i = 0; i < 40; ++i) {
    members[fmt::format("g{}", i)] = 2;
    places.push_back(fmt::format("'g{}.peer'", i));
  }
  const std::string wide = "OutOf(20, " + join(places, ", ") + ")";
  EXPECT_TRUE(must(must(Policy::parse(wide)).evaluate({"g0", members, members})));
  EXPECT_THAT(error_of(must(Policy::parse("AND(" + wide + ", " + wide + ")"))
                           .evaluate({"g0", members, members})),
              HasSubstr("more than 100000 steps"));
}

// Makes a random policy, along with every exact set of signers that can fill it.
class Oracle {
 public:
  using Sets = std::set<unsigned>;  // bit i: signer i
  struct Made {
    std::string text;
    Sets sets;
  };

  Oracle(Random& random, const msp::Config& config, std::string own, std::vector<NodeId> signers)
      : random_(random), config_(config), own_(std::move(own)), signers_(std::move(signers)) {}

  Made rule(int depth) {
    if (depth == 0 || random_.chance(0.3)) return place();
    std::vector<std::string> texts;
    std::vector<Sets> parts;
    for (uint64_t left = 1 + random_.below(4); left > 0; --left) {
      auto [text, sets] = rule(depth - 1);
      texts.push_back(text);
      parts.push_back(sets);
    }
    const size_t needed = 1 + random_.below(parts.size());
    std::string opening = fmt::format("OutOf({}, ", needed);
    if (needed == parts.size() && random_.chance(0.5)) opening = "AND(";
    if (needed == 1 && random_.chance(0.5)) opening = "OR(";
    Made made{opening + join(texts, ", ") + ")", {}};
    fill(parts, needed, 0, made.sets);
    return made;
  }

 private:
  static void fill(std::span<const Sets> parts, size_t needed, unsigned used, Sets& sets) {
    if (needed == 0) sets.insert(used);
    if (needed == 0 || parts.empty()) return;
    fill(parts.subspan(1), needed, used, sets);
    for (const unsigned set : parts.front()) {
      if ((set & used) == 0) fill(parts.subspan(1), needed - 1, used | set, sets);
    }
  }

  Made place() {
    const std::string name =
        std::array{"own", "any", "group1", "group2", "group3"}.at(random_.below(5));
    const auto matches = [&](const msp::Node& node) {
      return node.role() == msp::Role::peer &&
             (name == "any" || node.group == (name == "own" ? own_ : name));
    };
    Made made{"'" + name + ".peer'", {}};
    int needed = 1;
    if (random_.chance(0.2)) {
      needed = static_cast<int>(std::ranges::count_if(config_.nodes, matches)) / 2 + 1;
      made.text = "Majority(" + made.text + ")";
    } else if (random_.chance(0.3)) {
      needed = 1 + static_cast<int>(random_.below(3));
      made.text = fmt::format("AtLeast({}, {})", needed, made.text);
    }
    unsigned eligible = 0;
    for (size_t i = 0; i < signers_.size(); ++i)
      eligible |= matches(*config_.node(signers_[i])) ? 1U << i : 0U;
    for (unsigned set = 0; set < 1U << signers_.size(); ++set) {
      if ((set & ~eligible) == 0 && std::popcount(set) == needed) made.sets.insert(set);
    }
    return made;
  }

  Random& random_;
  const msp::Config& config_;
  std::string own_;
  std::vector<NodeId> signers_;
};

TEST(Policy, AgreesWithBruteForceOnRandomPoliciesAndSignersInAnyOrder) {
  msp::Config config = config_for({.groups = 3});
  std::array<int, 2> verdicts{};
  for (uint64_t seed = 0; seed < 3'000; ++seed) {
    Random random(seed);
    const msp::Node& proposer = config.nodes.at(3 + random.below(9));
    config.own_signature_counts = random.chance(0.7);
    // With repeats and orderers among them.
    std::vector<NodeId> signers(random.below(10));
    for (NodeId& id : signers) id = config.nodes.at(random.below(config.nodes.size())).id;
    std::set<NodeId> distinct(signers.begin(), signers.end());
    if (!config.own_signature_counts) distinct.erase(proposer.id);

    const auto [text, sets] =
        Oracle(random, config, proposer.group, {distinct.begin(), distinct.end()}).rule(3);
    config.policy = must(Policy::parse(text));
    ASSERT_EQ(config.policy_met(proposer, signers), !sets.empty())
        << "seed " << seed << ": " << text;
    std::ranges::reverse(signers);
    ASSERT_EQ(config.policy_met(proposer, signers), !sets.empty())
        << "seed " << seed << ": " << text;
    ++verdicts.at(sets.empty() ? 0 : 1);
  }
  EXPECT_THAT(verdicts, Each(::testing::Gt(600)));
}

}  // namespace
}  // namespace bbox::test

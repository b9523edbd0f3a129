#include "peer/series/steps.h"

#include "core/random.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

std::string text_of(const peer::Steps& steps) {
  std::string text =
      fmt::format("{} {}", steps.step().count(), unix_ms(steps.cut().value_or(Timestamp())));
  for (const auto& [start, sum] : steps.sums())
    text += fmt::format(" {}:{},{},{},{}", unix_ms(start), sum.count, sum.min, sum.mean(), sum.max);
  return text;
}

TEST(Steps, KeepTheFirstFewOrWidenToFit) {
  peer::Steps fixed(10ms, 2);
  peer::Steps round(std::nullopt, 2);
  for (const int time : {45, 31, 12, 19, 47}) {
    fixed.add(from_unix_ms(time), time);
    round.add(from_unix_ms(time), time);
  }
  EXPECT_EQ(text_of(fixed), "10 40 10:2,12,15.5,19 30:1,31,31,31");
  EXPECT_EQ(text_of(round), "50 0 0:5,12,30.8,47");
}

TEST(Steps, ComeOutTheSameHoweverTheValuesAreSharedOut) {
  Random random(1);
  for (const auto step : {std::optional<Milliseconds>(), std::optional<Milliseconds>(7s)}) {
    peer::Steps whole(step, 50);
    peer::Steps joined(step, 50);
    for (uint64_t part = 0; part < 20; ++part) {
      peer::Steps own(step, 50);
      for (int i = 0; i < 100; ++i) {
        const Timestamp time = from_unix_ms(static_cast<int64_t>(random.below(100 << part)));
        whole.add(time, i);
        own.add(time, i);
      }
      joined.add(own);
    }
    EXPECT_EQ(text_of(joined), text_of(whole));
    EXPECT_LE(whole.sums().size(), 50);
  }
}

TEST(Steps, MeanOfHugeValuesIsFinite) {
  peer::Steps steps(1s, 1);
  for (int i = 0; i < 4; ++i) steps.add({}, 1.5e308);
  EXPECT_EQ(steps.sums().begin()->second.mean(), 1.5e308);
}

}  // namespace
}  // namespace bbox::test

#include "core/random.h"
#include "tests/fuzz/targets.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

Bytes mutated(Bytes input, Random& random) {
  for (uint64_t edits = 1 + random.below(3); edits > 0 && !input.empty(); --edits) {
    const size_t at = random.below(input.size());
    const size_t length = random.below(8);
    switch (random.below(4)) {
      case 0:
        input[at] = static_cast<char>(random.next());
        break;
      case 1:
        input[at] = static_cast<char>(input[at] ^ 1 << length);
        break;
      case 2:
        input.erase(at, length);
        break;
      default:
        input.insert(at, input.substr(random.below(input.size()), length));
        break;
    }
  }
  return input;
}

TEST(Parsers, KeepTheirPromisesOnSeededMutationsOfGoodInput) {
  for (const fuzz::Target& target : fuzz::targets()) {
    Random random(1);
    int refused = 0;
    for (const Bytes& sample : target.samples()) {
      EXPECT_TRUE(target.run(sample)) << target.name;
      for (int i = 0; i < 10'000; ++i) refused += target.run(mutated(sample, random)) ? 0 : 1;
    }
    EXPECT_GT(refused, 100) << target.name;
  }
}

}  // namespace
}  // namespace bbox::test

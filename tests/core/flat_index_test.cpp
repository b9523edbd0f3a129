#include "core/flat_index.h"

#include <map>

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(FlatIndex, AgreesWithAMapThroughInsertionsAndErasures) {
  for (const uint64_t keys : {7U, 100U, 5'000U}) {
    FlatIndex index;
    std::map<uint64_t, uint32_t> model;
    const auto expected = [&](uint64_t key) {
      return model.contains(key) ? model.at(key) : FlatIndex::kNone;
    };
    Random random(keys);
    for (uint32_t step = 0; step < 50'000; ++step) {
      const uint64_t key = random.below(keys);
      if (random.chance(0.6)) {
        ASSERT_EQ(index.set(key, step), expected(key));
        model[key] = step;
      } else {
        index.erase(key);
        model.erase(key);
      }
    }
    for (uint64_t key = 0; key < keys; ++key) ASSERT_EQ(index.find(key), expected(key));
  }
}

}  // namespace
}  // namespace bbox::test

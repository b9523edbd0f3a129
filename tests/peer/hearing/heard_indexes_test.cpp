#include "peer/hearing/heard_indexes.h"

#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

TEST(HeardIndexes, AgreesWithASetOfWhatWasHeard) {
  sim::Device device = device_for("a", 2'000);
  std::vector<Bytes> frames;
  while (device.signatures_left() > 0) frames.push_back(device.sign("x"));
  peer::HeardIndexes indexes(device.public_key());
  std::set<uint32_t> heard;
  Random random(1);
  for (size_t front = 100; front < frames.size(); front += random.below(3)) {
    const Frame frame(frames[front - random.below(100)]);
    const bool old = frame.index() + 64 < indexes.newest().index;
    ASSERT_EQ(indexes.redundancy(frame, 64).has_value(), old || heard.contains(frame.index()))
        << frame.index();
    if (random.chance(0.2)) {
      indexes.learn(frame.anchor(), 64);
    } else if (!old) {
      indexes.note(frame, 64);
      heard.insert(frame.index());
    }
  }
}

}  // namespace
}  // namespace bbox::test

#include "peer/hearing/gap_verifier.h"

#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

TEST(GapVerifier, ThatIsFullOfForgeriesStillTakesAnotherSensor) {
  peer::GapVerifier gap_verifier;
  const auto add = [&](const Bytes& frame) { return gap_verifier.add({frame, {}}, {}); };
  for (int forger = 0; gap_verifier.frames() < peer::GapVerifier::kMaxFrames; ++forger) {
    sim::Device device = device_for(std::to_string(forger), 32);
    while (device.signatures_left() > 0) add(device.sign(""));
  }
  EXPECT_EQ(add(device_for("roamer").sign("back")), peer::Verdict::deferred);
  EXPECT_EQ(gap_verifier.take_settled().evicted, 32);
}

TEST(GapVerifier, KeepsToItsBudgetAndSharesItBetweenSensors) {
  peer::GapVerifier gap_verifier;
  const auto add = [&](const std::string& name, int gap) {
    sim::Device device = device_for(name, static_cast<uint32_t>(gap) + 1);
    skip(device, gap);
    gap_verifier.add({device.sign(name), {}}, {0, device.public_key()});
  };
  add("far", 400'000);
  add("near", 40'000);

  std::map<std::string, Duration> done;
  for (Instant now(1h); done.size() < 2;
       now = std::max(now, gap_verifier.next_work().value_or(now)) + 1us) {
    gap_verifier.work(now);
    for (const auto& frames : gap_verifier.take_settled().authentic)
      done[Bytes(frames.front().frame().content().payload)] = now - Instant(1h);
  }
  // At 4 million hashes a second, less a first burst of 10 ms.
  EXPECT_NEAR(static_cast<double>(done["near"] / 1ms), 10, 3);
  EXPECT_NEAR(static_cast<double>(done["far"] / 1ms), 100, 3);
}

}  // namespace
}  // namespace bbox::test

#include <deque>

#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"
#include "core/random.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

std::vector<const LaneKernel*> lane_kernels() {
  std::vector<const LaneKernel*> kernels{&LaneKernel::portable()};
  if (LaneKernel::avx512() != nullptr) kernels.push_back(LaneKernel::avx512());
  if (LaneKernel::x86() != nullptr) kernels.push_back(LaneKernel::x86());
  return kernels;
}

TEST(Lanes, AgreeWithOpenSslForEveryLengthInAnyCompany) {
  Random random(1);
  for (size_t length = 0; length <= KeyedMessage::kMaxSize; ++length) {
    const Bytes material = random.bytes(1'000);
    std::vector<KeyedMessage> messages(1 + length % 40);
    std::vector<Digest> expected;
    for (KeyedMessage& keyed : messages) {
      const size_t size = expected.empty() ? length : random.below(KeyedMessage::kMaxSize + 1);
      keyed = {ByteView(material).substr(random.below(600), size),
               octets(material) + random.below(900)};
      expected.push_back(
          HashKernel::openssl().hash({keyed.message, view_of(keyed.key, ChainKey::kSize)}));
    }
    for (const LaneKernel* kernel : lane_kernels()) {
      std::vector<Digest> digests(messages.size());
      kernel->hash(messages, digests);
      ASSERT_EQ(digests, expected) << length;
    }
  }
}

TEST(Lanes, StepAnyNumberOfKeysDownTheirChains) {
  Random random(1);
  for (size_t count = 0; count <= 40; ++count) {
    std::vector<ChainKey> keys;
    std::vector<ChainKey> expected;
    while (keys.size() < count) {
      keys.push_back(ChainKey::read(random.bytes(ChainKey::kSize)));
      expected.push_back(HashKernel::openssl().descend(keys.back(), 1));
    }
    for (const LaneKernel* kernel : lane_kernels()) {
      std::vector<ChainKey> stepped = keys;
      descend_each(stepped, *kernel);
      ASSERT_EQ(stepped, expected);
    }
  }
}

TEST(Lanes, APairOfLongMessagesAgreesWithOpenSsl) {
  Random random(1);
  for (int round = 0; round < 3'000; ++round) {
    const Bytes prefix = random.bytes(random.below(70));
    const Bytes first = random.bytes(random.below(300));
    const Bytes second = random.bytes(random.below(300));
    ASSERT_EQ(sha256_pair(prefix, first, second),
              HashKernel::openssl().hash_pair(prefix, first, second));
  }
}

TEST(Lanes, TellEachAlteredFrameFromItsNeighbours) {
  sim::Device device = device_for("boiler", 300, sensor::kSealed);
  std::vector<Bytes> bytes;
  bytes.reserve(256);
  std::vector<Frame> frames;
  for (size_t size = 0; size <= 255; ++size) {
    Bytes& frame = bytes.emplace_back(device.sign(Bytes(size, 'x')));
    if (size % 3 == 0) frame[frame.size() - 1 - size % 80] ^= 1;
    frames.emplace_back(frame);
  }
  for (const LaneKernel* kernel : lane_kernels()) {
    std::vector<SelfCheck> checks(frames.size());
    self_check(frames, checks, nullptr, *kernel);
    for (size_t i = 0; i < frames.size(); ++i) {
      EXPECT_EQ(checks[i].tag_matches, i % 3 != 0) << i;
      EXPECT_TRUE(checks[i] == SelfCheck::of(frames[i])) << i;
    }
  }
}

TEST(Lanes, CheckKeyedFramesOfEveryLengthAmongOthers) {
  std::array devices{device_for("boiler", 1'100, sensor::kKeyed),
                     device_for("pump", 1'100, sensor::kKeyed), device_for("fan", 1'100)};
  const std::array keys{devices[0].tag_key(), devices[1].tag_key()};
  const TagKeyOf key_of = [&](const Frame& frame) {
    return &keys.at(frame.sensor() == sensor_id_of(devices[0].public_key()) ? 0 : 1);
  };
  std::deque<Bytes> bytes;
  std::vector<Frame> frames;
  for (size_t size = 0; size <= sensor::kMaxKeyedPayloadSize; ++size) {
    for (sim::Device& device : devices) {
      Bytes& frame =
          bytes.emplace_back(device.sign(Bytes(size % (device.max_payload_size() + 1), 'x')));
      if (frames.size() % 5 == 0) frame[frame.size() - 1 - size % 64] ^= 1;
      frames.emplace_back(frame);
    }
  }
  for (const LaneKernel* kernel : lane_kernels()) {
    std::vector<SelfCheck> checks(frames.size());
    self_check(frames, checks, key_of, *kernel);
    for (size_t i = 0; i < frames.size(); ++i) {
      EXPECT_EQ(checks[i].tag_matches, i % 5 != 0) << i;
      EXPECT_TRUE(checks[i] == SelfCheck::of(frames[i], key_of(frames[i]))) << i;
    }
  }
}

}  // namespace
}  // namespace bbox::test

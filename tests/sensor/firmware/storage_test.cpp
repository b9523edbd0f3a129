// The sensor library's storage, on the host, where whole chains and every point of failure are in
// reach.
#include "core/crypto/cipher.h"
#include "core/crypto/frame.h"
#include "sensor-sim/device.h"
#include "tests/sensor/firmware/board.h"
#include "tests/sensor/firmware/model_chain.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

using sensor::Status;

constexpr uint32_t kLongest = sensor::kMaxStoredChainLength;
constexpr uint32_t kSaveInterval = sensor::Checkpoint::kInterval;
constexpr uint32_t kMostStartHashes = kSaveInterval * (sensor::pebbles_for(kLongest) / 2 + 1);

// Keeps each write, so that power can fail at any of them in hindsight.
class RecordingStorage : public sim::MemoryStorage {
 public:
  explicit RecordingStorage(const Bytes& image) : MemoryStorage(image), original_(image) {}

  void write(uint16_t address, uint8_t value) override {
    MemoryStorage::write(address, value);
    writes_.emplace_back(address, value);
  }

  size_t writes() const { return writes_.size(); }

  // So many writes were finished, and the next left its cell holding `noise`.
  Bytes image_if_cut(size_t finished, uint64_t noise) const {
    sim::MemoryStorage storage(original_);
    for (size_t i = 0; i < finished; ++i) storage.write(writes_[i].first, writes_[i].second);
    storage.write(writes_.at(finished).first, static_cast<uint8_t>(noise));
    return storage.image();
  }

 private:
  Bytes original_;
  std::vector<std::pair<uint16_t, uint8_t>> writes_;
};

// Its cells from `first` up to `end` no longer change.
class WornStorage : public sim::MemoryStorage {
 public:
  WornStorage(Bytes image, size_t first, size_t end)
      : MemoryStorage(std::move(image)), first_(first), end_(end) {}

  void write(uint16_t address, uint8_t value) override {
    if (address < first_ || address >= end_) MemoryStorage::write(address, value);
  }

 private:
  size_t first_;
  size_t end_;
};

// The first index after a start from this image, or 0.
uint32_t first_index_from(Bytes image, uint32_t length = kLongest) {
  sim::MemoryStorage storage(std::move(image));
  ModelSensor sensor(storage, length);
  EXPECT_LE(sensor.hashes(), kMostStartHashes);
  return sensor.sign();
}

Status status_from(Bytes image) {
  sim::MemoryStorage storage(std::move(image));
  return ModelSensor(storage, 1'000).status();
}

TEST(Storage, WholeChainStaysWithinTheCellsRatingAndItsSlowestBootWithin30Seconds) {
  const Lifetime life = Lifetime::survey();
  EXPECT_EQ(life.signatures, 1 << 26);
  EXPECT_LE(life.most_writes_to_a_cell, 100'000);
  EXPECT_LE(life.start_hashes.amount, kMostStartHashes);

  Board board(life.slowest_start);
  EXPECT_TRUE(board.run_until([&] { return !board.output().empty(); }, 30s));
  EXPECT_THAT(board.flashes(), SizeIs(1));
}

TEST(Storage, PowerMayFailAtEveryWriteOfASave) {
  Random random(1);
  // The longest stretch splits; many pebbles move; the most places are full; the chain nears its
  // end.
  for (const uint32_t remaining :
       {kLongest / 2, 0x2aaaa00U, 0x1555600U, kLongest - kSaveInterval, kSaveInterval}) {
    sim::MemoryStorage before(ModelSensor::image(kLongest, remaining + kSaveInterval));
    ModelSensor earlier(before, kLongest);
    uint32_t last = 0;
    while (last < kLongest - remaining) ASSERT_NE(last = earlier.sign(), 0);

    RecordingStorage storage(before.image());
    ASSERT_EQ(ModelSensor(storage, kLongest).sign(), last + 1);
    ASSERT_GE(storage.writes(), 1);
    for (size_t finished = 0; finished < storage.writes(); ++finished) {
      EXPECT_THAT(first_index_from(storage.image_if_cut(finished, random.next())),
                  ::testing::AnyOf(last + 1, last + 2))
          << "at write " << finished << " with " << remaining << " keys left";
    }
  }
}

TEST(Storage, CounterCellThatIsCutShortMayHoldAnything) {
  constexpr uint32_t kShort = 30;
  Bytes image = ModelSensor::image(kShort, kShort);
  for (uint32_t index = 1; index <= sensor::kCounterEntries + 2U; ++index) {
    RecordingStorage storage(image);
    ASSERT_EQ(ModelSensor(storage, kShort).sign(), index);
    for (size_t finished = 0; finished < storage.writes(); ++finished) {
      for (uint64_t noise = 0; noise <= UINT8_MAX; ++noise) {
        ASSERT_THAT(first_index_from(storage.image_if_cut(finished, noise), kShort),
                    ::testing::AnyOf(index, index + 1));
      }
    }
    image = storage.image();
  }
}

TEST(Storage, FailureUponFailureNeverRepeatsAnIndexOrLosesTheChain) {
  Random random(2);
  for (const uint32_t remaining : {kLongest, kLongest / 2 + 20'000, 0x2aaaaaaU, 200'000U}) {
    Bytes image = ModelSensor::image(kLongest, remaining);
    uint32_t sent = 0;
    for (int life = 0; life < 5'000; ++life) {
      RecordingStorage storage(image);
      ModelSensor sensor(storage, kLongest);
      ASSERT_EQ(sensor.status(), Status::ok);
      ASSERT_LE(sensor.hashes(), kMostStartHashes);

      const size_t finished = random.below(random.chance(0.9) ? 20 : 200);
      while (storage.writes() <= finished) {
        const uint32_t index = sensor.sign();
        if (sensor.status() == Status::spent) break;
        if (storage.writes() > finished) continue;
        ASSERT_GT(index, std::exchange(sent, index));
        if (random.chance(0.05)) ASSERT_EQ(sensor.shut_down(), Status::ok);
      }
      if (sensor.status() == Status::spent) break;
      image = storage.image_if_cut(finished, random.next());
    }
    EXPECT_GT(sent, kLongest - remaining + 20'000);
  }
}

TEST(FieldReports, IndexIsReservedBeforeItIsUsed) {
  sim::MemoryStorage storage(ModelSensor::image(kLongest, kLongest));
  ModelSensor sensor(storage, kLongest);
  for (uint32_t index = 1; index <= 2 * kSaveInterval; ++index) {
    ASSERT_EQ(sensor.sign(), index);
    const uint32_t after_reboot = first_index_from(storage.image());
    ASSERT_GT(after_reboot, index);
    ASSERT_LE(after_reboot, index + sensor::BasicSensor::kMaxReservation);
  }
}

TEST(FieldReports, OrderlyShutdownSkipsNoIndex) {
  sim::MemoryStorage storage(ModelSensor::image(kLongest, kLongest));
  uint32_t index = 0;
  for (int readings = 0; readings < 150; ++readings) {
    ModelSensor sensor(storage, kLongest);
    for (int i = 0; i < readings; ++i) ASSERT_EQ(sensor.sign(), ++index);
    ASSERT_EQ(sensor.shut_down(), Status::ok);
  }
}

TEST(FieldReports, SensorSwitchedOffAfterEachReadingSkipsNoIndexAndWearsEvenly) {
  constexpr uint32_t kBoots = 100 * sensor::kCounterEntries;
  WearingStorage storage(ModelSensor::image(kLongest, kLongest));
  for (uint32_t index = 1; index <= kBoots; ++index)
    ASSERT_EQ(ModelSensor(storage, kLongest).sign(), index);
  EXPECT_EQ(std::ranges::max(storage.wear()), 100);
}

TEST(Storage, ChainOfAnyLengthIsSpentAtItsEndAndStaysSo) {
  for (const uint32_t length : {1U, 2U, 511U, 512U, 513U, 1'500U}) {
    sim::MemoryStorage storage(ModelSensor::image(length, length));
    ModelSensor sensor(storage, length);
    for (uint32_t index = 1; index <= length; ++index) ASSERT_EQ(sensor.sign(), index);
    EXPECT_EQ(sensor.sign(), 0);
    EXPECT_EQ(sensor.status(), Status::spent);
    EXPECT_EQ(ModelSensor(storage, length).status(), Status::spent);
  }
}

TEST(Storage, WornSlotsArePassedOver) {
  WornStorage storage(ModelSensor::image(kLongest, kLongest),
                      sensor::kStorageSize - 2 * sensor::kSlotSize, sensor::kStorageSize);
  for (uint32_t index = 1; index <= 100 * kSaveInterval;) {
    ModelSensor sensor(storage, kLongest);
    ASSERT_LE(sensor.hashes(), kMostStartHashes);
    for (int i = 0; i < 300; ++i) ASSERT_EQ(sensor.sign(), index++);
    ASSERT_EQ(sensor.shut_down(), Status::ok);
  }
}

TEST(Storage, SensorThatCannotReserveAnIndexDoesNotSign) {
  WornStorage storage(ModelSensor::image(1'000, 1'000), 0, sensor::kSlotsAddress);
  ModelSensor sensor(storage, 1'000);
  EXPECT_EQ(sensor.sign(), 0);
  EXPECT_EQ(sensor.status(), Status::worn_out);
}

TEST(Storage, StartSaysWhyItCannot) {
  const Bytes image = ModelSensor::image(1'000, 1'000);
  const auto with_flipped = [&](size_t first, size_t end) {
    Bytes damaged = image;
    for (size_t i = first; i < end; ++i) damaged[i] ^= 2;
    return status_from(damaged);
  };
  EXPECT_EQ(status_from(image), Status::ok);
  EXPECT_EQ(status_from(sim::MemoryStorage().image()), Status::unprovisioned);
  EXPECT_EQ(with_flipped(4, 5), Status::newer_format);
  for (size_t i = 5; i < sensor::kCounterAddress; ++i)
    EXPECT_EQ(with_flipped(i, i + 1), Status::damaged) << i;
  EXPECT_EQ(with_flipped(sensor::kCounterAddress, sensor::kSlotsAddress), Status::damaged);
  EXPECT_EQ(with_flipped(sensor::kSlotsAddress, sensor::kStorageSize), Status::damaged);

  sim::MemoryStorage storage(image);
  EXPECT_EQ(sensor::Sensor<511>(storage).start(), Status::chain_too_long);
}

TEST(Storage, RefusedPayloadUsesNoIndexAndWritesNothing) {
  WearingStorage storage(ModelSensor::image(1'000, 1'000));
  sensor::Sensor<> sensor(storage);
  std::array<uint8_t, 1'000> buffer{};
  const auto sign = [&](size_t size, size_t capacity) {
    return sensor.sign(buffer.data(), size, buffer.data(), capacity).status;
  };
  EXPECT_EQ(sign(1, buffer.size()), Status::not_started);
  ASSERT_EQ(sensor.start(), Status::ok);
  EXPECT_EQ(sign(256, buffer.size()), Status::too_large);
  EXPECT_EQ(sign(10, sensor::frame_size(0, 10) - 1), Status::too_large);
  EXPECT_EQ(sensor.signatures_left(), 1'000);
  EXPECT_EQ(storage.writes(), 0);
}

// Boards in the field hold these bytes, so they may never change. The checksums are zlib's.
TEST(Storage, ImageIsLaidOutAsTheManualSays) {
  const Bytes image = image_of(3, 3, sensor::kSealed, [](uint32_t depth) {
    sensor::Pebble pebble{};
    std::ranges::fill(pebble.key, 0xa0 + depth);
    return pebble;
  });
  std::string expected =
      "62626f78"
      "01"
      "02"
      "00000003"
      "a3a3a3a3a3a3a3a3" +
      std::string(64, '0') + "ed27755a";
  for (int entry = 0; entry < 21; ++entry)
    expected +=
        "00000003"
        "a6"
        "00";
  expected += std::string(2 * 4, 'f') + "00000000" + to_hex(Bytes(32, '\xa0')) + "48462d59";
  expected.resize(2 * 1'024, 'f');
  EXPECT_EQ(to_hex(image), expected);
}

TEST(Encryption, SensorAgreesWithOpenSslAtEveryPayloadSize) {
  Random random(3);
  const SecretKey group_key = SecretKey::read(random.bytes(SecretKey::kSize));
  sim::Device device({}, 300, sensor::kEncrypted, group_key);
  const SensorId id = sensor_id_of(device.public_key());
  for (uint32_t size = 0; size <= sensor::kMaxPayloadSize; ++size) {
    const Bytes payload = random.bytes(size);
    const Bytes frame = device.sign(payload);
    ASSERT_EQ(Frame(frame).content().payload,
              crypt_payload(payload_key(group_key, id), id, size + 1, payload));
  }
}

}  // namespace
}  // namespace bbox::test

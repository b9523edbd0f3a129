#include "tests/sensor/firmware/model_chain.h"

#include <bit>
#include <stdexcept>

#include "core/result.h"

namespace bbox::test {
namespace {

// A KeyedHash has no other way to report.
uint32_t& model_hashes() {
  static uint32_t count = 0;
  return count;
}

uint32_t depth_in(const uint8_t* key) {
  uint32_t depth = 0;
  std::memcpy(&depth, key, sizeof depth);
  return depth;
}

// All its bytes change with the depth, as those of a real key do, and so wear the cells as much.
sensor::Pebble model_key(uint32_t depth) {
  const uint64_t scrambled = (depth ^ depth >> 15) * 0x9e3779b97f4a7c15;
  const uint64_t noise = (scrambled ^ scrambled >> 29) * 0xbf58476d1ce4e5b9;
  return std::bit_cast<sensor::Pebble>(std::array{noise << 32 | depth, noise, noise, noise});
}

void model_hash(const uint8_t* /*message*/, size_t size, const uint8_t* key, uint8_t* digest) {
  if (size != 0) return;
  ++model_hashes();
  const sensor::Pebble next = model_key(depth_in(key) + 1);
  std::memcpy(digest, &next, sizeof next);
}

// A stretch works when the next shorter one is absent.
uint32_t working_stretches(uint32_t remaining) {
  return static_cast<uint32_t>(std::popcount(remaining & ~(remaining << 1) & (remaining - 1)));
}

void note_extreme(Lifetime::Extreme& extreme, uint32_t amount, uint32_t index) {
  if (amount > extreme.amount) extreme = {amount, index};
}

}  // namespace

void WearingStorage::write(uint16_t address, uint8_t value) {
  MemoryStorage::write(address, value);
  ++wear_[address];
  ++writes_;
}

Bytes image_of(uint32_t length, uint32_t remaining, uint8_t flags,
               const std::function<sensor::Pebble(uint32_t depth)>& key_at) {
  std::vector<sensor::Pebble> pebbles(sensor::pebbles_for(length));
  for (uint8_t place = sensor::pebbles_for(length); place-- > 0;) {
    if (const uint32_t depth = sensor::pebble_depth(remaining, place); depth != sensor::kNoDepth)
      pebbles[place] = key_at(depth);
  }
  sensor::Identity identity{flags, length, {}, {}};
  const sensor::Pebble public_key = key_at(length);
  std::copy_n(std::begin(public_key.key), sensor::kIdSize, std::begin(identity.id));
  sim::MemoryStorage storage;
  BBOX_CHECK(sensor::provision(storage, identity, pebbles.data(), remaining) == sensor::Status::ok);
  return storage.image();
}

Bytes ModelSensor::image(uint32_t length, uint32_t remaining) {
  return image_of(length, remaining, 0, model_key);
}

ModelSensor::ModelSensor(sensor::Storage& storage, uint32_t length)
    : sensor_(storage, model_hash), length_(length) {
  model_hashes() = 0;
  status_ = sensor_.start();
  hashes_ = model_hashes();
}

uint32_t ModelSensor::sign() {
  std::array<uint8_t, sensor::frame_size(0, 0)> frame{};
  model_hashes() = 0;
  status_ = sensor_.sign(nullptr, 0, frame.data(), frame.size()).status;
  hashes_ = model_hashes();
  if (status_ != sensor::Status::ok) return 0;

  const auto index = read_big_endian<uint32_t>(view_of(&frame[sensor::kIndexOffset], 4));
  const sensor::Pebble expected = model_key(length_ - index);
  if (std::memcmp(&frame[frame.size() - sensor::kKeySize], &expected, sizeof expected) != 0)
    throw std::runtime_error(fmt::format("frame {} has the wrong key", index));
  return index;
}

Lifetime Lifetime::survey() {
  constexpr uint32_t kLength = sensor::kMaxStoredChainLength;
  constexpr uint32_t kMostHashes = sensor::pebbles_for(kLength) / 2;
  WearingStorage storage(ModelSensor::image(kLength, kLength));
  ModelSensor sensor(storage, kLength);
  Lifetime life;
  for (uint32_t remaining = kLength; remaining > 0; --remaining) {
    const uint32_t index = kLength - remaining + 1;
    if (remaining % sensor::Checkpoint::kInterval == 0) {
      ModelSensor restarted(storage, kLength);
      BBOX_CHECK(restarted.status() == sensor::Status::ok);
      note_extreme(life.start_hashes, restarted.hashes(), index);
      if (life.start_hashes.index == index) life.slowest_start = storage.image();
    }
    const uint64_t before = storage.writes();
    if (sensor.sign() != index) break;
    ++life.signatures;

    const size_t writes = storage.writes() - before;
    if (writes >= life.hashes_by_writes.size()) life.hashes_by_writes.resize(writes + 1);
    note_extreme(life.hashes_by_writes[writes], sensor.hashes(), index);
    if (sensor.hashes() >= kMostHashes)
      note_extreme(life.moving_pebbles, working_stretches(remaining), index);
  }
  life.most_writes_to_a_cell = std::ranges::max(storage.wear());
  return life;
}

}  // namespace bbox::test

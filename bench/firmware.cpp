// The firmware as it ships, in simulated cycles, with the longest chain and a 50-byte payload.
#include <bit>
#include <cmath>
#include <set>

#include <sys/resource.h>

#include "bench/benchmarks.h"
#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"
#include "tests/sensor/firmware/board.h"
#include "tests/sensor/firmware/model_chain.h"
#include "tests/support/live_cluster.h"

namespace bbox::bench {
namespace {

using namespace test;

constexpr uint32_t kLength = sensor::kMaxStoredChainLength;
constexpr uint32_t kInterval = sensor::Checkpoint::kInterval;
constexpr size_t kPayloadSize = 50;
constexpr size_t kFirstSignatures = 5'000;

double milliseconds(Cycles time) {
  return std::round(std::chrono::duration<double, std::milli>(time).count() * 100) / 100;
}

// Any key of a real chain, quickly.
class Ladder {
 public:
  Ladder() {
    while (rungs_.size() <= kLength / kStep) rungs_.push_back(descend(rungs_.back(), kStep));
  }

  ChainKey key(uint32_t index) const {
    return descend(rungs_[(kLength - index) / kStep], (kLength - index) % kStep);
  }

  // The EEPROM of a sensor that has run from the save before last, and shut down before `index`.
  Bytes image_before(uint32_t index, uint8_t flags) const {
    const uint32_t signed_at_save = (std::max(index, 2U) - 2) / kInterval * kInterval;
    sim::MemoryStorage storage(image_of(
        kLength, kLength - signed_at_save, flags,
        [&](uint32_t depth) { return std::bit_cast<sensor::Pebble>(key(kLength - depth)); }));
    sensor::Sensor<> sensor(storage, host_keyed_hash);
    BBOX_CHECK(sensor.start() == sensor::Status::ok);
    std::array<uint8_t, sensor::kMaxFrameSize> frame{};
    for (uint32_t i = signed_at_save + 1; i < index; ++i)
      BBOX_CHECK(sensor.sign(nullptr, 0, frame.data(), frame.size()).size > 0);
    BBOX_CHECK(sensor.shut_down() == sensor::Status::ok);
    return storage.image();
  }

 private:
  static constexpr uint32_t kStep = 256;
  std::vector<ChainKey> rungs_{ChainKey()};
};

struct Run {
  std::vector<Board::Flash> signatures;
  size_t ram = 0;
};

// Only frames that verify are timed.
Run run_board(const Ladder& ladder, uint8_t flags, uint32_t first, size_t count) {
  Board board(ladder.image_before(first, flags));
  for (int input = 0; input < 6; ++input) board.set_analog(input, 5'000);
  TagKey tag_key;
  sensor::derive_tag_key(ladder.key(kLength).data(), tag_key.data());
  for (uint32_t index = first; index < first + count; ++index) {
    const Bytes bytes = board.next_frame();
    const Frame frame(bytes);
    BBOX_CHECK(frame.anchor() == (Anchor{index, ladder.key(index)}));
    BBOX_CHECK(SelfCheck::of(frame, &tag_key).tag_matches);
    BBOX_CHECK(frame.content().payload.size() == kPayloadSize);
  }
  return {board.flashes(), board.peak_ram()};
}

// The signatures that no other outdoes in both hashes and EEPROM writes, the one that moves most
// pebbles, and those at which the longest stretches split.
std::set<uint32_t> hardest_signatures(const Lifetime& life) {
  std::set<uint32_t> indexes{life.moving_pebbles.index, 1, kLength / 2, kLength / 2 + 1};
  uint32_t most = 0;
  for (size_t writes = life.hashes_by_writes.size(); writes-- > 0;) {
    const auto [hashes, index] = life.hashes_by_writes[writes];
    const bool near_the_top = writes + sensor::kSlotSize >= life.hashes_by_writes.size();
    if (hashes > most || (hashes > 0 && near_the_top)) indexes.insert(index);
    most = std::max(most, hashes);
  }
  return indexes;
}

Figures measure_signing(const Ladder& ladder, const Lifetime& life, uint8_t flags) {
  const Run first = run_board(ladder, flags, 1, kFirstSignatures);
  Board::Flash total{};
  for (const Board::Flash& signature : first.signatures) {
    total.computing += signature.computing;
    total.writing += signature.writing;
  }
  Run all = first;
  for (const uint32_t index : hardest_signatures(life)) {
    const Run hard = run_board(ladder, flags, index, 2);
    all.signatures.insert(all.signatures.end(), hard.signatures.begin(), hard.signatures.end());
    all.ram = std::max(all.ram, hard.ram);
  }
  const auto worst = [&](Cycles Board::Flash::* part) {
    return milliseconds(std::ranges::max(all.signatures, {}, part).*part);
  };
  return {{"sign_mean_ms", milliseconds(total.computing / kFirstSignatures)},
          {"sign_worst_ms", worst(&Board::Flash::computing)},
          {"eeprom_mean_ms", milliseconds(total.writing / kFirstSignatures)},
          {"eeprom_worst_ms", worst(&Board::Flash::writing)},
          {"ram_peak_bytes", all.ram}};
}

Figures measure_boots(const Ladder& ladder, const Lifetime& life) {
  constexpr int kSamples = 40;
  const auto boot = [&](uint32_t index) {
    return run_board(ladder, 0, index, 1).signatures[0].start;
  };
  Random random(1);
  Cycles early{};
  Cycles anywhere{};
  for (int i = 0; i < kSamples; ++i) {
    early += boot(1 + static_cast<uint32_t>(random.below(kFirstSignatures)));
    anywhere += boot(1 + static_cast<uint32_t>(random.below(kLength)));
  }
  return {{"boot_mean_early_ms", milliseconds(early / kSamples)},
          {"boot_mean_ms", milliseconds(anywhere / kSamples)},
          {"boot_worst_ms", milliseconds(boot(life.start_hashes.index))}};
}

// With the copying of the message into the block.
int64_t cycles_per_block() {
  Board board(big_endian(uint32_t{1}) + '\x40' + Bytes(64, 'a'), avr_program("hasher.elf"));
  BBOX_CHECK(board.run_until([&] { return !board.flashes().empty(); }));
  return board.flashes()[0].computing.count();
}

// The whole command, with its enrolment.
Figures measure_provisioning() {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  const auto children_cpu = [] {
    rusage usage{};
    ::getrusage(RUSAGE_CHILDREN, &usage);
    const auto time = [](timeval t) { return t.tv_sec * 1s + t.tv_usec * 1us; };
    return time(usage.ru_utime) + time(usage.ru_stime);
  };
  const auto cpu = children_cpu();
  const Instant start = Now::read().instant;
  cluster.output_of(
      {"sensor", "provision", "bench", "--group", "group1", "--out", cluster.scratch() / "bench"});
  return {{"provision_ms", (Now::read().instant - start) / 1ms},
          {"provision_cpu_ms", (children_cpu() - cpu) / 1ms}};
}

}  // namespace

Figures firmware() {
  const Ladder ladder;
  const Lifetime life = Lifetime::survey();

  Figures figures = measure_signing(ladder, life, 0);
  for (const auto& more : {measure_boots(ladder, life), measure_provisioning()})
    figures.insert(more.begin(), more.end());
  figures["flash_bytes"] = Board({}).program().size();
  figures["sha256_block_cycles"] = cycles_per_block();
  figures["most_writes_to_a_cell"] = life.most_writes_to_a_cell;
  figures["sealed"] = measure_signing(ladder, life, sensor::kSealed);
  figures["encrypted"] = measure_signing(ladder, life, sensor::kEncrypted);
  figures["sealed_and_encrypted"] = measure_signing(ladder, life, sensor::kKnownFlags);
  figures["keyed"] = measure_signing(ladder, life, sensor::kKeyed);
  figures["keyed_and_encrypted"] =
      measure_signing(ladder, life, sensor::kKeyed | sensor::kEncrypted);
  return figures;
}

}  // namespace bbox::bench

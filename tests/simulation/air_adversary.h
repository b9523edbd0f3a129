// The air between sensors and peers, in the hands of an adversary. It hears every frame, derives
// the older keys, and forges, delays, withholds and relays to the peers of its choice.
#pragma once

#include "tests/simulation/air_log.h"
#include "tests/simulation/scenario.h"

namespace bbox::test {

// A sensor that keeps its whole chain, so that it can skip any distance.
struct ChainSensor {
  ChainSensor(std::string name, uint32_t length, uint8_t flags);

  SensorId id() const { return sensor_id_of(keys.front()); }
  uint32_t length() const { return static_cast<uint32_t>(keys.size() - 1); }
  Bytes frame(uint32_t at, ByteView payload) const;
  // The tag key as the adversary has it.
  TagKey guessed_key() const { return leaked ? tag_key : TagKey(); }

  std::string name;
  uint8_t flags;
  std::vector<ChainKey> keys;
  TagKey tag_key;
  bool leaked = false;
  // Of the last frame that it sent.
  uint32_t index = 0;
  // Whether it has the attention of a clone, which knows the keys that are still secret.
  bool cloned = false;
  bool flooded = false;
  // The chance that each peer hears a frame. One that is not listed is out of range.
  std::map<std::string, double> coverage;
};

class AirAdversary {
 public:
  using Names = SimCluster::Names;

  // It leaves a frame alone but for the chance `zeal`.
  AirAdversary(SimCluster& cluster, AirLog& log, const std::set<std::string>& accomplices,
               double zeal, Tally& tally)
      : cluster_(cluster),
        random_(cluster.random()),
        log_(log),
        accomplices_(accomplices),
        zeal_(zeal),
        tally_(tally) {}

  // Has the sensor send its next frame, after skipping so many.
  void carry(ChainSensor& sensor, uint32_t skipped);
  // Sends fakes of recent readings to these peers, such as one that has just started.
  void ambush(const ChainSensor& sensor, const Names& victims);

  // Delivers what it has delayed until now, and says when the next is due.
  Duration release(Duration now);

 private:
  struct Delayed {
    std::string peer;
    Bytes frame;
  };

  void attack(const ChainSensor& sensor, const Bytes& frame, const Names& in_range,
              uint32_t skipped);
  void echo(const ChainSensor& sensor, const Bytes& frame, const Names& in_range);
  // The victims get fakes of so many indexes below the frame, and the frame afterwards or never.
  void withhold(const ChainSensor& sensor, const Bytes& frame, const Names& in_range,
                const Names& victims, uint32_t fakes);
  void send_fake(const ChainSensor& sensor, uint32_t index, Names peers);
  void send(const Bytes& frame, const Names& peers);
  void send_forgery(const ChainSensor& sensor, const Bytes& frame, const Names& peers);
  void send_within(Duration longest, const Bytes& frame, const Names& peers);
  Names some_of(const Names& peers, double chance);
  std::string fake_payload() { return fmt::format("fake {}", ++fakes_); }

  SimCluster& cluster_;
  Random& random_;
  AirLog& log_;
  const std::set<std::string>& accomplices_;
  double zeal_;
  Tally& tally_;
  std::multimap<Duration, Delayed> delayed_;
  uint64_t fakes_ = 0;
};

}  // namespace bbox::test

#pragma once

#include <cstdint>
#include <vector>

namespace bbox::ledger {

// Sensors are stored, and their readings written, in shards of so many consecutive numbers.
constexpr uint32_t kShardSize = 64;

// Which shards have a sensor that has changed since the last checkpoint.
class ShardMarks {
 public:
  void mark(uint32_t sensor) {
    const uint32_t shard = sensor / kShardSize;
    if (shard >= marks_.size()) marks_.resize(shard + 1);
    marks_[shard] = true;
  }

  std::vector<uint32_t> take() {
    std::vector<uint32_t> shards;
    for (uint32_t shard = 0; shard < marks_.size(); ++shard) {
      if (marks_[shard]) shards.push_back(shard);
    }
    marks_.clear();
    return shards;
  }

 private:
  std::vector<bool> marks_;
};

}  // namespace bbox::ledger

// A hash table from 64-bit keys to places in an array. Boost's flat map has no way to prefetch.
#pragma once

#include <cstdint>
#include <vector>

#include "core/prefetch.h"
#include "core/random.h"

namespace bbox {

class FlatIndex {
 public:
  static constexpr uint32_t kNone = UINT32_MAX;

  // kNone if the key is not there.
  uint32_t find(uint64_t key) const { return cells_[cell_for(key)].place; }
  void prefetch(uint64_t key) const { prefetch_line(&cells_[home_of(key)]); }
  // Gives the place that the key had.
  uint32_t set(uint64_t key, uint32_t place);
  void erase(uint64_t key);

 private:
  struct Cell {
    uint64_t key = 0;
    uint32_t place = kNone;
  };

  size_t home_of(uint64_t key) const { return mix(key ^ salt_) & (cells_.size() - 1); }
  size_t after(size_t cell) const { return (cell + 1) & (cells_.size() - 1); }
  // The cell that has the key, or the empty one that would take it.
  size_t cell_for(uint64_t key) const {
    size_t cell = home_of(key);
    while (cells_[cell].place != kNone && cells_[cell].key != key) cell = after(cell);
    return cell;
  }

  // A power of two of them, at most half in use, with linear probing.
  std::vector<Cell> cells_{16};
  size_t used_ = 0;
  // Nobody can choose keys that collide. The order of cells is never seen, so runs stay repeatable.
  uint64_t salt_ = random_seed();
};

}  // namespace bbox

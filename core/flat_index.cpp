#include "core/flat_index.h"

#include <utility>

namespace bbox {

uint32_t FlatIndex::set(uint64_t key, uint32_t place) {
  if (2 * (used_ + 1) > cells_.size()) {
    for (const Cell& cell : std::exchange(cells_, std::vector<Cell>(2 * cells_.size()))) {
      if (cell.place != kNone) cells_[cell_for(cell.key)] = cell;
    }
  }
  const Cell before = std::exchange(cells_[cell_for(key)], {key, place});
  used_ += before.place == kNone ? 1 : 0;
  return before.place;
}

// Moves back each later cell that a search could otherwise no longer reach.
void FlatIndex::erase(uint64_t key) {
  size_t hole = cell_for(key);
  if (cells_[hole].place == kNone) return;
  const size_t mask = cells_.size() - 1;
  for (size_t cell = after(hole); cells_[cell].place != kNone; cell = after(cell)) {
    if (((cell - home_of(cells_[cell].key)) & mask) < ((cell - hole) & mask)) continue;
    cells_[hole] = cells_[cell];
    hole = cell;
  }
  cells_[hole] = {};
  --used_;
}

}  // namespace bbox

// A growing array whose items never move. std::deque's blocks are so small that, for large items,
// finding the block is a miss of the cache in itself.
#pragma once

#include <cstddef>
#include <vector>

namespace bbox {

template <class T>
class Slab {
 public:
  size_t size() const { return size_; }
  T& operator[](size_t at) { return blocks_[at / kBlock][at % kBlock]; }
  const T& operator[](size_t at) const { return blocks_[at / kBlock][at % kBlock]; }

  template <class... Args>
  T& emplace_back(Args&&... args) {
    if (size_++ % kBlock == 0) blocks_.emplace_back().reserve(kBlock);
    return blocks_.back().emplace_back(std::forward<Args>(args)...);
  }

 private:
  static constexpr size_t kBlock = 256;

  std::vector<std::vector<T>> blocks_;
  size_t size_ = 0;
};

}  // namespace bbox

// A hash table from 64-bit keys to places in an array, with no allocation for each entry.
#pragma once

#include <cstdint>
#include <memory>

namespace bbox {

class FlatIndex {
 public:
  static constexpr uint32_t kNone = UINT32_MAX;

  FlatIndex();
  FlatIndex(FlatIndex&& other) noexcept;
  FlatIndex& operator=(FlatIndex&& other) noexcept;
  ~FlatIndex();

  // kNone if the key is not there.
  uint32_t find(uint64_t key) const;
  // Gives the place that the key had.
  uint32_t set(uint64_t key, uint32_t place);
  void erase(uint64_t key);

 private:
  struct Table;
  std::unique_ptr<Table> table_;
};

}  // namespace bbox

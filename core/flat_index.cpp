#include "core/flat_index.h"

#include <utility>

#include <boost/unordered/unordered_flat_map.hpp>

namespace bbox {

struct FlatIndex::Table : boost::unordered_flat_map<uint64_t, uint32_t> {};

FlatIndex::FlatIndex() : table_(std::make_unique<Table>()) {}
FlatIndex::FlatIndex(FlatIndex&& other) noexcept = default;
FlatIndex& FlatIndex::operator=(FlatIndex&& other) noexcept = default;
FlatIndex::~FlatIndex() = default;

uint32_t FlatIndex::find(uint64_t key) const {
  const auto found = table_->find(key);
  return found == table_->end() ? kNone : found->second;
}

uint32_t FlatIndex::set(uint64_t key, uint32_t place) {
  return std::exchange(table_->try_emplace(key, kNone).first->second, place);
}

void FlatIndex::erase(uint64_t key) { table_->erase(key); }

}  // namespace bbox

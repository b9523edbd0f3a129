#pragma once

#include <algorithm>
#include <list>

namespace bbox {

// For a few large values: a look-up goes through them all.
template <class Key, class Value>
class LruCache {
 public:
  explicit LruCache(size_t capacity) : capacity_(capacity) {}

  // Null if there is none. Valid until `capacity` others have been used.
  Value* find(const Key& key) {
    const auto found = std::ranges::find(entries_, key, &std::pair<Key, Value>::first);
    if (found == entries_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, found);
    return &found->second;
  }

  Value* add(Key key, Value value) {
    if (entries_.size() == capacity_) entries_.pop_back();
    return &entries_.emplace_front(std::move(key), std::move(value)).second;
  }

  void clear() { entries_.clear(); }

 private:
  size_t capacity_;
  std::list<std::pair<Key, Value>> entries_;  // the last used first
};

}  // namespace bbox

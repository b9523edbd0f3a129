// Values, summed up in steps of time that count from 1970. Its memory is bounded, in whatever order
// they come.
#pragma once

#include <map>

#include "core/time.h"

namespace bbox::peer {

class Steps {
 public:
  struct Sum {
    uint64_t count = 0;
    double min = 0;
    double max = 0;
    // It neither overflows, nor depends much on the order of adding.
    long double total = 0;

    double mean() const { return static_cast<double>(total / static_cast<long double>(count)); }
    void add(const Sum& other);
  };

  // It keeps the first `limit` steps. With no step, it takes the smallest round one that leaves no
  // more than that.
  Steps(std::optional<Milliseconds> step, size_t limit);
  // A copy would go on adding to the other's step.
  Steps(const Steps&) = delete;
  Steps& operator=(const Steps&) = delete;
  Steps(Steps&&) = default;
  Steps& operator=(Steps&&) = default;
  ~Steps() = default;

  // The time must be from 1970 on.
  void add(Timestamp time, double value) {
    if (current_ != nullptr && time >= current_start_ && time - current_start_ < step_)
      return current_->add({1, value, value, value});
    add(time, {1, value, value, value});
  }
  // It must have been made with the same arguments.
  void add(const Steps& other);

  Milliseconds step() const { return step_; }
  // By their starts.
  const std::map<Timestamp, Sum>& sums() const { return sums_; }
  // The start of the first step that was left out for the limit.
  std::optional<Timestamp> cut() const { return cut_; }

 private:
  void add(Timestamp time, const Sum& sum);
  void widen();
  void cut_at(Timestamp start);

  Milliseconds step_;
  bool is_fixed_;
  size_t limit_;
  std::map<Timestamp, Sum> sums_;
  std::optional<Timestamp> cut_;
  // The step that was added to last.
  Sum* current_ = nullptr;
  Timestamp current_start_;
};

}  // namespace bbox::peer

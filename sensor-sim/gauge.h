// Plausible values for one quantity in a plant: a set point, a slow duty cycle, and noise that
// drifts back towards zero.
#pragma once

#include <string>
#include <string_view>

#include "core/random.h"

namespace bbox::sim {

class Gauge {
 public:
  // Consecutive numbers take turns through the kinds.
  Gauge(size_t number, uint64_t seed);

  // "temperature"
  std::string_view kind() const;
  // {"celsius":71.42}
  std::string read();

 private:
  size_t kind_;
  Random random_;
  double set_point_;
  double phase_;
  double drift_ = 0;
};

}  // namespace bbox::sim

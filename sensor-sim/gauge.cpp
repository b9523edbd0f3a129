#include "sensor-sim/gauge.h"

#include <array>
#include <cmath>
#include <numbers>

namespace bbox::sim {
namespace {

struct Kind {
  std::string_view name;
  std::string_view unit;
  double typical;
  double swing;
};

constexpr std::array<Kind, 6> kKinds{{{"temperature", "celsius", 70, 4},
                                      {"pressure", "bar", 6.5, 0.3},
                                      {"vibration", "mm_per_s", 2.8, 0.5},
                                      {"humidity", "percent", 45, 5},
                                      {"flow", "l_per_min", 120, 9},
                                      {"current", "amperes", 18, 2}}};

constexpr double kTurn = 2 * std::numbers::pi;
constexpr double kReadingsPerCycle = 600;

}  // namespace

Gauge::Gauge(size_t number, uint64_t seed)
    : kind_(number % kKinds.size()),
      random_(seed),
      set_point_(kKinds.at(kind_).typical * (0.85 + 0.3 * random_.fraction())),
      phase_(kTurn * random_.fraction()) {}

std::string_view Gauge::kind() const { return kKinds.at(kind_).name; }

std::string Gauge::read() {
  const Kind& kind = kKinds.at(kind_);
  phase_ += kTurn / kReadingsPerCycle;
  drift_ = 0.9 * drift_ + 0.2 * (random_.fraction() - 0.5);
  return fmt::format("{{\"{}\":{:.2f}}}", kind.unit,
                     set_point_ + kind.swing * (std::sin(phase_) + drift_));
}

}  // namespace bbox::sim

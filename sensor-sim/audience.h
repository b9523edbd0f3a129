#pragma once

#include <cstddef>
#include <cstdint>

namespace bbox::sim {

// Which of a group's receivers a frame reaches.
enum class Audience : uint8_t { all, first, others };

inline bool reaches(Audience audience, size_t receiver) {
  return audience == Audience::all || (audience == Audience::first) == (receiver == 0);
}

}  // namespace bbox::sim

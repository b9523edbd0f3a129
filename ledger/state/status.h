// How far a reading can be believed: a pure function of what the ledger holds for its index.
//
// Whoever hears a frame learns its key and can sign another payload for that index. Only the seal,
// made with the next key while that was still secret, tells the sensor's version from such a copy.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace bbox::ledger {

enum class Status : uint8_t {
  recorded,   // the only version, with nothing to prove it
  confirmed,  // its seal matches a key that was disclosed after it was heard
  disputed,   // one of several versions that no seal settles
  forged,     // its seal does not match
};

std::string_view name_of(Status status);
inline bool is_served(Status status) {
  return status == Status::recorded || status == Status::confirmed;
}

// What is known about one version of a reading.
struct Evidence {
  enum class Seal : uint8_t { unchecked, matches, broken };

  // Heard only once a later key was public, when anyone could have made it.
  bool late = false;
  Seal seal = Seal::unchecked;
};

// `versions` holds every version at that index, `version` among them.
Status status_of(const Evidence& version, std::span<const Evidence> versions);

}  // namespace bbox::ledger

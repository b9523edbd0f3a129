// How far a reading can be believed: a pure function of what the ledger holds for its index.
//
// Whoever hears a frame learns its key and can sign another payload for that index. Only the seal,
// made with the next key while that was still secret, tells the sensor's version from such a copy.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string_view>

#include "ledger/store/reading_index.h"

namespace bbox::ledger {

enum class Status : uint8_t {
  recorded,   // the best version, with no proof so far
  confirmed,  // the first to be proven
  disputed,   // outranked, or tied with a rival
  forged,     // its seal does not match
  unproven,   // every witness heard it from behind the reorder window
};

constexpr std::array<std::string_view, 5> kStatusNames{"recorded", "confirmed", "disputed",
                                                       "forged", "unproven"};

inline std::string_view name_of(Status status) {
  return kStatusNames.at(static_cast<size_t>(status));
}
std::optional<Status> status_named(std::string_view name);

// Adds those of a list with commas.
Result<void> add_statuses(std::string_view list, std::set<Status>& statuses);

inline bool is_served(Status status) {
  return status == Status::recorded || status == Status::confirmed;
}

enum class Seal : uint8_t { unchecked, matches, broken };

inline Content content_of(const Version& version) { return {version.payload(), version.seal()}; }

// A version, and what follows for it from the rest of the ledger.
struct Judged {
  Version version;
  Seal seal = Seal::unchecked;
  Status status = Status::recorded;
  // Its place among the versions at its index, from 1, in order of commit.
  uint32_t nth = 1;

  Content content() const { return content_of(version); }
  // Once a version is, no other at its index can be, and no status there changes.
  bool proven() const;
};

// `versions` holds every version at that index, `judged` among them, each with its seal.
Status status_of(const Judged& judged, std::span<const Judged> versions);
// The same for a version that has no rival.
Status status_alone(const Version& version, Seal seal);

}  // namespace bbox::ledger

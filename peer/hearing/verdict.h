// What a peer makes of a frame that it hears.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bbox::peer {

enum class Verdict : uint8_t {
  accepted,
  late,      // kept, though a later key was already known
  deferred,  // waits to be checked, and is counted again when it has been

  malformed,
  newer_version,
  unknown_sensor,
  wrong_group,
  revoked,
  wrong_flags,
  index_out_of_range,
  wrong_chain,
  wrong_tag,
  replayed,  // the peer or the ledger has this reading
  too_old,   // found no room to wait for a look-up
  too_many_versions,
  lane_full,
  spool_full,
  too_long,
  not_keyed,           // a version 1 frame for a keyed sensor
  unexpectedly_keyed,  // and the reverse
  awaiting_tag_key,    // is held, and counted again when this peer has been granted the key
  below_floor,         // from before the snapshot before last
};

constexpr std::array<std::string_view, 22> kVerdictNames{
    "accepted",         "late",        "deferred", "malformed",   "newer_version",
    "unknown_sensor",   "wrong_group", "revoked",  "wrong_flags", "index_out_of_range",
    "wrong_chain",      "wrong_tag",   "replayed", "too_old",     "too_many_versions",
    "lane_full",        "spool_full",  "too_long", "not_keyed",   "unexpectedly_keyed",
    "awaiting_tag_key", "below_floor"};
static_assert(static_cast<size_t>(Verdict::below_floor) + 1 == kVerdictNames.size());

inline std::string_view name_of(Verdict verdict) {
  return kVerdictNames.at(static_cast<size_t>(verdict));
}
inline bool is_kept(Verdict verdict) {
  return verdict == Verdict::accepted || verdict == Verdict::late;
}

}  // namespace bbox::peer

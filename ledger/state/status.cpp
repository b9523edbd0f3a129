#include "ledger/state/status.h"

#include <algorithm>
#include <array>

namespace bbox::ledger {

std::string_view name_of(Status status) {
  constexpr std::array<std::string_view, 4> kNames{"recorded", "confirmed", "disputed", "forged"};
  return kNames.at(static_cast<size_t>(status));
}

Status status_of(const Evidence& version, std::span<const Evidence> versions) {
  if (version.seal == Evidence::Seal::broken) return Status::forged;
  // A late version only fills a gap: it stands back for any that came in time.
  if (version.late && !std::ranges::all_of(versions, &Evidence::late)) return Status::disputed;
  const auto contenders = std::ranges::count_if(versions, [&](const Evidence& other) {
    return other.late == version.late && other.seal != Evidence::Seal::broken;
  });
  if (contenders > 1) return Status::disputed;
  return version.seal == Evidence::Seal::matches && !version.late ? Status::confirmed
                                                                  : Status::recorded;
}

}  // namespace bbox::ledger

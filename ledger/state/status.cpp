#include "ledger/state/status.h"

#include <algorithm>

#include "core/strings.h"

namespace bbox::ledger {
namespace {

enum class Rank : uint8_t { none, late, in_time, majority, proven };

bool is_of_first_rules(const Version& version) { return version.proof() == Version::RULES_1; }

Rank rank_of(const Version& version, Seal seal) {
  if (seal == Seal::broken) return Rank::none;
  if (version.late()) return Rank::late;
  if (seal == Seal::unchecked) return Rank::in_time;
  // The first rules took the word of any one witness that a version came in time.
  if (is_of_first_rules(version) || version.proof() == Version::VOUCHED) return Rank::proven;
  return version.minority() ? Rank::in_time : Rank::majority;
}

}  // namespace

std::optional<Status> status_named(std::string_view name) {
  const auto* const found = std::ranges::find(kStatusNames, name);
  if (found == kStatusNames.end()) return std::nullopt;
  return static_cast<Status>(found - kStatusNames.begin());
}

Result<void> add_statuses(std::string_view list, std::set<Status>& statuses) {
  for (const std::string_view name : split(list, ',')) {
    const auto status = status_named(name);
    if (!status) {
      const std::vector<std::string> known(kStatusNames.begin(), kStatusNames.end());
      return fail("\"{}\" is not one of {}", name, join(known, ", "));
    }
    statuses.insert(*status);
  }
  return {};
}

bool Judged::proven() const { return rank_of(version, seal) == Rank::proven; }

Status status_of(const Judged& judged, std::span<const Judged> versions) {
  const Rank rank = rank_of(judged.version, judged.seal);
  const auto prevails = [&](const Judged& rival) {
    // Under the first rules a late version stood back even for a forgery that came in time.
    return rank_of(rival.version, rival.seal) >= rank ||
           (rank == Rank::late && is_of_first_rules(judged.version) &&
            is_of_first_rules(rival.version) && !rival.version.late());
  };
  if (rank != Rank::none && std::ranges::count_if(versions, prevails) > 1) return Status::disputed;
  return status_alone(judged.version, judged.seal);
}

Status status_alone(const Version& version, Seal seal) {
  const Rank rank = rank_of(version, seal);
  if (rank == Rank::none) return Status::forged;
  if (rank == Rank::proven) return Status::confirmed;
  return version.behind_window() ? Status::unproven : Status::recorded;
}

}  // namespace bbox::ledger

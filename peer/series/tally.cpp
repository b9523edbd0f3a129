#include "peer/series/tally.h"

#include <algorithm>

namespace bbox::peer {

using ledger::BareVersion;

void Tally::add(const Gap& gap) {
  if (gaps.size() < kMostGaps) gaps.push_back(gap);
}

// `other` must follow it in order of index.
void Tally::add(const Tally& other) {
  values.add(other.values);
  unserved.add(other.unserved);
  std::ranges::transform(statuses, other.statuses, statuses.begin(), std::plus());
  undecoded += other.undecoded;
  by_own_time += other.by_own_time;
  if (!other.problem.empty()) problem = other.problem;
  if (!other.unit.empty()) unit = other.unit;
  if (last && other.first && other.first->index > last->index + 1) {
    add({*last, *other.first});
    ++gap_count;
  }
  for (const Gap& gap : other.gaps) add(gap);
  gap_count += other.gap_count;
  if (other.has_versions) last = other.last;
}

void TallyMaker::add(std::span<const BareVersion> versions) {
  while (!versions.empty()) {
    size_t count = 1;
    while (count < versions.size() && versions[count].index == versions[0].index) ++count;
    const std::span<const BareVersion> rivals = versions.first(count);
    versions = versions.subspan(count);

    const auto served = std::ranges::find_if(rivals, ledger::is_served, &BareVersion::status);
    const Timestamp time =
        served != rivals.end() ? add_served(*served) : time_of_unserved(rivals[0], versions);
    pass({chain_.offset + rivals[0].index, time});
    if (!in_period(time)) continue;
    for (const BareVersion& version : rivals) {
      ++tally_.statuses[static_cast<size_t>(version.status)];
      if (!is_served(version.status)) tally_.unserved.add(time, 0);
    }
  }
}

Timestamp TallyMaker::add_served(const BareVersion& version) {
  if (!query_.field) return version.received;
  if (chain_.encrypted()) {
    tally_.undecoded += in_period(version.received) ? 1U : 0U;
    tally_.problem = fields::kEncrypted;
    return version.received;
  }
  const fields::Decoded& decoded = decoder_.decode(version.payload, version.received);
  // If only its time is at fault, its fields can still go by when they were heard.
  const bool is_lost = !decoded.problem.empty() && (query_.by_own_time || decoded.fields().empty());
  // A line with neither a time nor the field, such as a remark in a log, stays by its neighbour.
  if (query_.by_own_time && !is_lost &&
      (decoded.time ||
       std::ranges::count(decoded.fields(), *query_.field, &fields::Field::name) > 0))
    own_time_ = decoded.time;
  const Timestamp time = own_time_.value_or(version.received);
  if (is_lost) {
    if (in_period(time)) tally_.problem = decoded.problem;
    tally_.undecoded += in_period(time) ? 1U : 0U;
    return time;
  }
  for (const fields::Field& field : decoded.fields()) {
    const Timestamp at = query_.by_own_time ? field.time.value_or(time) : time;
    if (!field.value || field.name != *query_.field || !in_period(at)) continue;
    tally_.values.add(at, *field.value);
    tally_.by_own_time += query_.by_own_time && field.time ? 1U : 0U;
    if (tally_.unit != field.unit) tally_.unit = field.unit;
  }
  return time;
}

// Its payload may be anything, so a neighbour's time is better than its own word.
Timestamp TallyMaker::time_of_unserved(const BareVersion& version,
                                       std::span<const BareVersion> following) {
  if (!query_.field || !query_.by_own_time || chain_.encrypted()) return version.received;
  if (own_time_) return *own_time_;
  const auto next = std::ranges::find_if(following, ledger::is_served, &BareVersion::status);
  const BareVersion& witness = next != following.end() ? *next : version;
  return decoder_.decode(witness.payload, witness.received).time.value_or(version.received);
}

void TallyMaker::pass(Tally::Spot spot) {
  const std::optional<Tally::Spot> here = in_period(spot.time) ? std::optional(spot) : std::nullopt;
  if (here && tally_.last && spot.index > tally_.last->index + 1) {
    tally_.add({*tally_.last, spot});
    ++tally_.gap_count;
  }
  if (!std::exchange(tally_.has_versions, true)) tally_.first = here;
  tally_.last = here;
}

}  // namespace bbox::peer

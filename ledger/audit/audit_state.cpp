#include "ledger/audit/audit_state.h"

#include <future>

#include "core/random.h"
#include "ledger/audit/index_digest.h"

namespace bbox::ledger {
namespace {

Result<void> compare_pages(const Sensor& sensor, const ReadingPage& replayed,
                           const ReadingPage& stored) {
  for (size_t i = 0; i < std::max(replayed.items.size(), stored.items.size()); ++i) {
    const Judged* due = i < replayed.items.size() ? &replayed.items[i] : nullptr;
    const Judged* found = i < stored.items.size() ? &stored.items[i] : nullptr;
    if (due != nullptr && found != nullptr && due->status == found->status &&
        due->version.SerializeAsString() == found->version.SerializeAsString()) {
      continue;
    }
    const bool extra =
        due == nullptr || (found != nullptr && found->version.index() < due->version.index());
    const Version& version = (extra ? found : due)->version;
    return fail("block {}: the stored reading {} of {} differs from what the block holds",
                version.height(), version.index(), sensor.full_name());
  }
  if (replayed.next != stored.next)
    return fail("the stored readings of {} go on past those in the blocks", sensor.full_name());
  return {};
}

// Slow, and so only for a sensor whose fingerprints differ.
Result<void> compare_readings(const Sensor& sensor, const History& replayed, const History& stored,
                              uint32_t start) {
  for (std::optional<uint32_t> after = start; after;) {
    const Query query{*after, 4'096, true};
    const ReadingPage due = BBOX_TRY(replayed.read(sensor, query));
    const ReadingPage found = BBOX_TRY(stored.read(sensor, query));
    BBOX_TRY(compare_pages(sensor, due, found));
    after = due.next;
  }
  return {};
}

Result<void> compare_sensor(const Sensor& sensor, const State& replayed, const State& stored,
                            uint32_t start) {
  const Sensor* record = stored.registry().find(sensor.id());
  if (record == nullptr || *record != sensor ||
      stored.registry().description_of(*record) != replayed.registry().description_of(sensor)) {
    return fail(
        "block {}: the stored record of {}, enrolled there, differs from what the blocks hold",
        sensor.enrolled_in, sensor.full_name());
  }
  if (BBOX_TRY(stored.history().gone(sensor)).highest() > start)
    return fail("the data folder hides readings of {} that its blocks hold", sensor.full_name());
  constexpr uint64_t kSpacing = History::kMilestoneSpacing;
  for (uint64_t index = (start / kSpacing + 1) * kSpacing; index <= sensor.newest.index;
       index += kSpacing) {
    const Anchor due = BBOX_TRY(replayed.history().milestone(sensor, static_cast<uint32_t>(index)));
    if (due != BBOX_TRY(stored.history().milestone(sensor, due.index))) {
      return fail("the stored key of {} at index {} differs from what the blocks hold",
                  sensor.full_name(), index);
    }
  }
  return {};
}

}  // namespace

Result<void> audit_state(const Store& store, const Store& scratch, const State& replayed,
                         const ReplayStart& start) {
  const State stored = BBOX_TRY(State::load(store));
  const Registry& registry = replayed.registry();
  for (size_t number = 0; number < registry.chains(); ++number)
    BBOX_TRY(compare_sensor(registry.at(number), replayed, stored,
                            start.newest_of(registry.at(number))));
  if (stored.snapshots().encode() != replayed.snapshots().encode())
    return fail("the data folder has lost track of where snapshots fall");
  if (stored.registry().chains() != registry.chains())
    return fail("the data folder lists a sensor that no block enrols");

  const Bytes salt = secure_random(16);
  const Height first = start.height.next();
  auto other = std::async(std::launch::async,
                          [&] { return digest_index(scratch, registry.chains(), salt, first); });
  std::vector<uint64_t> found = BBOX_TRY(digest_index(store, registry.chains(), salt, first));
  std::ranges::transform(found, BBOX_TRY(digest_segments(store, registry, salt, first)),
                         found.begin(), std::plus());
  const std::vector<uint64_t> due = BBOX_TRY(other.get());
  const auto differing = std::ranges::mismatch(due, found).in1;
  if (differing == due.end()) return {};
  const Sensor& sensor = registry.at(static_cast<size_t>(differing - due.begin()));
  BBOX_TRY(compare_readings(sensor, replayed.history(), stored.history(), start.newest_of(sensor)));
  return fail("the stored links between the readings of {} are damaged", sensor.full_name());
}

}  // namespace bbox::ledger

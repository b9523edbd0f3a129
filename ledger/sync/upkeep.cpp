#include "ledger/sync/upkeep.h"

#include "core/strings.h"

namespace bbox::ledger {

Result<void> Upkeep::recover() {
  BBOX_TRY(heads_.recover());
  BBOX_TRY(scrubber_.recover());
  return resubmitter_.recover();
}

Result<void> Upkeep::receive(NodeId from, const pb::Message& message, Instant now, Outbox& outbox) {
  if (is_client(from)) return {};
  if (const pb::Message::Beacon& beacon = message.beacon(); message.has_beacon()) {
    clock_.hear(
        from, beacon.has_clock_ms() ? std::optional(from_unix_ms(beacon.clock_ms())) : std::nullopt,
        now);
  }
  BBOX_TRY(heads_.receive(from, message, now, outbox));
  return scrubber_.receive(from, message);
}

void Upkeep::disconnected(NodeId id) {
  heads_.disconnected(id);
  clock_.disconnected(id);
}

Result<void> Upkeep::advance(const std::set<NodeId>& neighbours, size_t links_due, Now now,
                             Outbox& outbox) {
  clock_.tick(now, links_due);
  BBOX_TRY(heads_.maintain(now.instant));
  return scrubber_.advance(neighbours, now.instant, outbox);
}

Result<void> Upkeep::health() const {
  if (const auto& rival = heads_.fork())
    return fail("{}", describe_fork(*rival, chain_.hash_at(rival->height).value_or(Digest())));
  return scrubber_.health();
}

Condition Upkeep::condition() const {
  Condition found{.warnings = {},
                  .fork = {},
                  .clock_error = clock_.error(),
                  .damaged_blocks = chain_.damaged().size(),
                  .repaired_blocks = scrubber_.repaired(),
                  .scrub_passes = scrubber_.passes(),
                  .abandoned_blocks = resubmitter_.remaining()};
  if (const auto& rival = heads_.fork()) {
    found.fork = {rival->height, chain_.hash_at(rival->height).value_or(Digest()), rival->hash,
                  rival->holder};
  }
  if (auto clock = clock_.warning()) found.warnings.push_back(*std::move(clock));
  if (store_.is_cut_short())
    found.warnings.emplace_back("at its start it had lost writes that were synced; check its disk");
  if (resubmitter_.remaining() > 0)
    found.warnings.emplace_back("it is submitting the transactions of an abandoned branch again");
  if (const std::vector<std::string> astray = heads_.astray(); !astray.empty()) {
    found.warnings.push_back(fmt::format(
        "still on the branch that was given up here, and in need of bbox ledger resolve: {}",
        join(astray, ", ")));
  }
  return found;
}

}  // namespace bbox::ledger

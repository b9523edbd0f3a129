#include "ledger/sync/upkeep.h"

#include "core/hint.h"
#include "core/log.h"
#include "core/strings.h"
#include "ledger/store/keys.h"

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
    holdings_[from] = Holding::in(beacon);
  }
  if (message.has_fetch_snapshot()) server_.answer(from, message.fetch_snapshot(), now, outbox);
  BBOX_TRY(fetcher_.receive(from, message, now, outbox));
  BBOX_TRY(heads_.receive(from, message, now, outbox));
  return scrubber_.receive(from, message);
}

void Upkeep::disconnected(NodeId id) {
  heads_.disconnected(id);
  clock_.disconnected(id);
  holdings_.erase(id);
  server_.disconnected(id);
}

Result<void> Upkeep::advance(const std::set<NodeId>& neighbours, size_t links_due, Now now,
                             Outbox& outbox) {
  clock_.tick(now, links_due);
  BBOX_TRY(exchange_snapshots(now.instant, outbox));
  BBOX_TRY(heads_.maintain(now.instant, outbox));
  // The operator may yet choose the other branch.
  const Height deletable = forked() ? Height() : snapshots_.newest_endorsed();
  BBOX_TRY(compactor_.advance({now.instant, clock_.at(now.instant)}, deletable, holdings_));
  return scrubber_.advance(neighbours, now.instant, outbox);
}

Result<void> Upkeep::exchange_snapshots(Instant now, Outbox& outbox) {
  if (const auto fetched = fetcher_.take()) {
    const Height height{fetched->snapshot.claim().height()};
    if (fetched->joins && height > chain_.tip().height && !forked()) BBOX_TRY(go_on_from(*fetched));
    if (!fetched->joins) {
      Batch batch;
      batch.put(keys::held_snapshot(height), fetched->snapshot.SerializeAsString());
      BBOX_TRY(store_.write(std::move(batch)));
    }
    snapshots_.reconsider();
    if (!set_aside_) next_fetch_ = now + 30s;
  }
  BBOX_TRY(snapshots_.maintain(ledger_ != nullptr ? &ledger_->snapshots() : nullptr,
                               fetcher_.arriving()));
  const Height endorsed{chain_.endorsements().endorsed().height()};
  const bool lacks_it = ledger_ == nullptr && endorsed > snapshots_.newest_endorsed();
  if (!takes_blocks() || now < next_fetch_) return {};
  if (!fetcher_.is_stranded()) set_aside_ = {};
  return fetcher_.advance(holdings_, lacks_it ? endorsed : Height(), now, outbox);
}

Result<void> Upkeep::go_on_from(const SnapshotFetcher::Fetched& fetched) {
  const Height height{fetched.snapshot.claim().height()};
  set_aside_ = compactor_.set_ledger_aside();
  if (!set_aside_) return {};
  log::warn(
      "blocks {} to {} are gone from the nodes in reach; going on from the snapshot at block {}",
      chain_.tip().height.next(), height, height);

  Batch batch;
  batch.put(keys::proof(height), fetched.proof.SerializeAsString());
  BBOX_TRY(install_snapshot(store_, chain_,
                            ledger_ != nullptr ? msp::Role::peer : msp::Role::orderer,
                            fetched.snapshot, std::move(batch)));
  compactor_.tidy();
  jumped_ = true;
  return ledger_ != nullptr ? ledger_->reload() : Result<void>();
}

pb::Message Upkeep::beacon(Timestamp own_clock) const {
  pb::Message message;
  pb::Message::Beacon& beacon = *message.mutable_beacon();
  beacon.set_height(chain_.tip().height.value);
  beacon.set_head(chain_.tip().hash.copy());
  beacon.set_clock_ms(unix_ms(own_clock));
  beacon.set_first_held(chain_.segments()->first_held().value);
  beacon.set_snapshot(snapshots_.newest_endorsed().value);
  beacon.set_deletes(deletes_);
  return message;
}

Result<void> Upkeep::health() const {
  if (const auto& rival = heads_.fork())
    return fail("{}", describe_fork(*rival, chain_.hash_at(rival->height).value_or(Digest())));
  if (!set_aside_) {
    return fail(
        "it must go on from a snapshot, and cannot set its own blocks aside: {}; stop this node "
        "and run: {}",
        set_aside_.error().message, hint::on_node("ledger repair"));
  }
  BBOX_TRY(compactor_.health());
  BBOX_TRY(snapshots_.health());
  BBOX_TRY(fetcher_.health());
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
  compactor_.describe(found);
  found.storage.snapshot = snapshots_.newest_endorsed();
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

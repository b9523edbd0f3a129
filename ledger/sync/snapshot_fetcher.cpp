#include "ledger/sync/snapshot_fetcher.h"

#include "core/log.h"
#include "ledger/store/keys.h"
#include "ledger/sync/snapshot_server.h"

namespace bbox::ledger {
namespace {

// For a node that has the blocks to be heard from, and for one that says so to send them.
constexpr Duration kWaitForAHolder = 2s;
constexpr Duration kWaitForItsBlocks = 15s;
constexpr Duration kAskForPartAgain = 1s;
constexpr Duration kWaitForAPart = 15s;

}  // namespace

Height SnapshotFetcher::arriving() const {
  if (fetched_) return {fetched_->snapshot.claim().height()};
  return fetch_ ? fetch_->height : Height();
}

void SnapshotFetcher::watch_ledger(const Holdings& holdings, Instant now) {
  const Height height = chain_.tip().height;
  bool gone = false;
  bool held = false;
  for (const auto& [id, holding] : holdings) {
    gone = gone || holding.first_held > height.next();
    held = held || holding.has(height.next());
  }
  if (!gone) stuck_.reset();
  if (gone && (!stuck_ || stuck_->first != height)) stuck_ = {height, now};
  stranded_ = stuck_ && now - stuck_->second > (held ? kWaitForItsBlocks : kWaitForAHolder);
}

Result<void> SnapshotFetcher::advance(const Holdings& holdings, Height wanted, Instant now,
                                      Outbox& outbox) {
  watch_ledger(holdings, now);
  const auto is_of_use = [&](Height snapshot) {
    return snapshot > chain_.tip().height ? stranded_ : snapshot == wanted && wanted != Height();
  };
  if (fetch_ && !is_of_use(fetch_->height)) fetch_.reset();
  if (fetch_ && (!holdings.contains(fetch_->source) || now - fetch_->progressed > kWaitForAPart))
    give_up(now);
  if (!fetch_ && !fetched_) {
    std::optional<std::pair<Instant, NodeId>> best;
    for (const auto& [id, holding] : holdings) {
      const std::pair rank(failed_.contains(id) ? failed_.at(id) : Instant(), id);
      if (is_of_use(holding.snapshot) && rank.first + kAskForPartAgain < now)
        best = std::min(best.value_or(rank), rank);
    }
    if (best) BBOX_TRY(begin(best->second, holdings.at(best->second).snapshot, now));
  }
  if (fetch_ && now - fetch_->asked >= kAskForPartAgain) ask(*fetch_, now, outbox);
  return {};
}

Result<void> SnapshotFetcher::begin(NodeId source, Height height, Instant now) {
  if (height.value > INT64_MAX) {
    failed_[source] = now;
    return {};
  }
  ConfigHistory configs(chain_.genesis());
  while (const auto carrier = BBOX_TRY(chain_.find_config(configs.newest() + 1))) {
    // The source has what cannot be read here.
    const auto block = chain_.bytes_at(*carrier);
    if (!block || !configs.add(*block)) break;
  }
  fetch_ = {source, height, height > chain_.tip().height, std::move(configs), now};
  Batch batch;
  batch.erase(keys::held_snapshot(height));
  BBOX_TRY(store_.erase_all(keys::snapshot(height), batch));
  return store_.write(std::move(batch));
}

void SnapshotFetcher::ask(Fetch& fetch, Instant now, Outbox& outbox) {
  fetch.asked = now;
  pb::Message message;
  if (fetch.offer && !fetch.claim) {
    message.mutable_fetch_config()->set_sequence(fetch.configs.newest() + 1);
  } else {
    message.mutable_fetch_snapshot()->set_height(fetch.height.value);
    message.mutable_fetch_snapshot()->set_with_blocks(fetch.joins);
    if (fetch.claim) message.mutable_fetch_snapshot()->set_from(fetch.next_key);
  }
  outbox.send(fetch.source, message);
}

void SnapshotFetcher::give_up(Instant now) {
  if (fetch_) failed_[fetch_->source] = now;
  fetch_.reset();
}

Result<void> SnapshotFetcher::receive(NodeId from, const pb::Message& message, Instant now,
                                      Outbox& outbox) {
  // A peer that has come so far by itself has records of its own there.
  if (!fetch_ || from != fetch_->source || (fetch_->joins && fetch_->height <= chain_.tip().height))
    return {};
  Fetch& fetch = *fetch_;
  Batch batch;
  const Result<bool> useful = take(fetch, message, batch);
  if (!useful) {
    if (log::worth_a_line(++refused_))
      log::warn("refused a snapshot from node {}: {}", from, useful.error().message);
    give_up(now);
    return {};
  }
  if (!*useful) return {};
  fetch.progressed = now;
  fetched_ ? fetch_.reset() : ask(fetch, now, outbox);
  return batch.changes.empty() ? Result<void>() : store_.write(std::move(batch));
}

Result<bool> SnapshotFetcher::take(Fetch& fetch, const pb::Message& message, Batch& batch) {
  if (fetch.claim) {
    const pb::Message::SnapshotPart& part = message.snapshot_part();
    if (part.height() != fetch.height.value || part.from() != fetch.next_key) return false;
    BBOX_TRY(take_part(fetch, part, batch));
    return true;
  }
  if (!fetch.offer && message.has_snapshot_offer()) {
    fetch.offer = message.snapshot_offer();
  } else if (!fetch.offer || !message.has_config_block() ||
             !fetch.configs.add(share(message.config_block().block()))) {
    // It may answer a question that was repeated.
    return false;
  }
  if (fetch.offer->proof().config() <= fetch.configs.newest())
    BBOX_TRY(check_offer(fetch, *fetch.offer));
  return true;
}

// Peers that were revoked before the block must not speak for it.
Result<void> SnapshotFetcher::check_offer(Fetch& fetch, const pb::Message::SnapshotOffer& offer) {
  const Tip& tip = fetch.configs.at(offer.proof().config());
  const pb::SnapshotClaim claim = BBOX_TRY(check_proof(offer.proof(), tip));
  const CertifiedHeader block = BBOX_TRY(CertifiedHeader::parse(offer.header()));
  if (claim.height() != fetch.height.value || block.header.height != fetch.height ||
      claim.block_hash() != block.hash.view() || block.header.config_height > tip.config_height)
    return fail("its proof is for another block");
  BBOX_TRY(fetch.configs.check(block.header, block.hash, block.certificate));
  fetch.claim = claim;
  return {};
}

Result<void> SnapshotFetcher::take_part(Fetch& fetch, const pb::Message::SnapshotPart& part,
                                        Batch& batch) {
  const pb::SnapshotClaim claim = fetch.claim.value_or(pb::SnapshotClaim());
  size_t bytes = 0;
  for (const pb::Message::SnapshotPart::Record& record : part.records()) {
    if (record.key().empty() || record.key() < fetch.next_key) return fail("it is out of order");
    fetch.next_key = record.key() + '\0';
    fetch.digest.add(record.key(), record.value());
    bytes += record.key().size() + record.value().size();
    batch.put(keys::snapshot(fetch.height, record.key()), record.value());
    const std::optional<Height> kept = kept_block_in(record.key());
    if (!kept || !fetch.joins) continue;
    const Block block = BBOX_TRY(Block::parse(share(record.block())));
    const auto listed = decode<pb::KeptBlock>(record.value()).value_or(pb::KeptBlock());
    if (block.header.height != kept || block.hash.view() != listed.hash() ||
        !is_never_deleted(block))
      return fail("block {}: it is not the one listed", *kept);
    BBOX_TRY(fetch.configs.check(block.header, block.hash, block.certificate));
    bytes += record.block().size();
    batch.put(keys::kept_block(*kept), record.block());
  }
  if (fetch.digest.size() > claim.size()) return fail("it is larger than was endorsed");
  if (!part.next().empty()) {
    if (bytes < SnapshotServer::kPartBytes || part.next() < fetch.next_key)
      return fail("a part of it is too small");
    fetch.next_key = part.next();
    return {};
  }
  if (!claim_the_same(fetch.digest.claim(fetch.height, Digest::read(claim.block_hash())), claim))
    return fail("it does not match its digest");
  const pb::Message::SnapshotOffer offer = fetch.offer.value_or(pb::Message::SnapshotOffer());
  Fetched& fetched = fetched_.emplace(Fetched{fetch.joins, {}, offer.proof()});
  *fetched.snapshot.mutable_claim() = claim;
  fetched.snapshot.set_header(offer.header());
  return {};
}

Result<void> SnapshotFetcher::health() const {
  if (!fetch_ || !fetch_->claim || !fetch_->joins) return {};
  return fail("block {} is gone from the nodes in reach; fetching the snapshot at block {}",
              chain_.tip().height.next(), fetch_->height);
}

}  // namespace bbox::ledger

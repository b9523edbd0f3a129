#include "ledger/sync/scrubber.h"

#include "core/hint.h"
#include "core/log.h"
#include "ledger/store/keys.h"
#include "ledger/sync/deliver_server.h"

namespace bbox::ledger {
namespace {

constexpr uint64_t kBlocksPerSave = 4'096;
constexpr size_t kRecordBytesAtOnce = 64 << 10;
constexpr Duration kAskAnotherAfter = 500ms;

}  // namespace

Result<void> Scrubber::recover() {
  const auto saved = BBOX_TRY(store_.get_number(keys::scrubbed()));
  next_ = {saved.value_or(0)};
  saved_ = saved.has_value();
  return {};
}

Result<void> Scrubber::advance(const std::set<NodeId>& neighbours, Instant now, Outbox& outbox) {
  ask_for_copy(neighbours, now, outbox);
  if (now < rest_until_) return {};
  if (!last_) {
    last_ = chain_.tip().height;
    next_record_ = {Table::state, ""};
  }
  Batch batch;
  while (budget_.open(now) && next_record_) {
    const Height before = next_;
    const size_t bytes = next_ <= last_ ? scrub_block() : scrub_records();
    budget_.spend(static_cast<double>(std::max(bytes, kLeastBytes)), now);
    if (next_.value / kBlocksPerSave == before.value / kBlocksPerSave) continue;
    batch.put(keys::scrubbed(), big_endian(next_.value));
    saved_ = true;
  }
  if (!next_record_) {
    if (std::exchange(saved_, false)) batch.erase(keys::scrubbed());
    next_ = {};
    below_.reset();
    last_.reset();
    rest_until_ = now + kRestBetweenPasses;
    ++passes_;
  }
  return batch.changes.empty() ? Result<void>() : store_.write(std::move(batch));
}

// A part at a time. One that fails has been noted by the catalog.
size_t Scrubber::scrub_segment(const SegmentEntry& segment) {
  below_.reset();
  const auto read = chain_.segments()->scrub(segment, next_part_++);
  if (read && *read) return read->value_or(0);
  next_part_ = 0;
  next_ = {segment.last() + 1};
  return 0;
}

size_t Scrubber::scrub_block() {
  const SegmentCatalog& segments = *chain_.segments();
  if (next_ < segments.first_held()) {
    next_ = segments.first_held();
    next_part_ = 0;
    below_.reset();
    return 0;
  }
  if (const SegmentEntry* segment = segments.entry_at(next_)) return scrub_segment(*segment);
  const Height height = std::exchange(next_, next_.next());
  const auto block = chain_.block_at(height);
  const auto below = std::exchange(below_, block ? std::optional(block->hash) : std::nullopt);
  if (!block) return 0;
  // Either header may be the one that has changed.
  if (below && block->header.previous != below) {
    chain_.note_damage(height.previous());
    chain_.note_damage(height);
  }
  return block->bytes->size();
}

// The store checks its own checksums as it reads.
size_t Scrubber::scrub_records() {
  const Key from = std::exchange(next_record_, std::nullopt).value_or(Key());
  size_t bytes = 0;
  const auto read = store_.scan({from.table, ""}, from.bytes, [&](ByteView key, ByteView value) {
    if (bytes >= kRecordBytesAtOnce) next_record_ = {from.table, Bytes(key)};
    bytes += key.size() + value.size();
    return Result<bool>(!next_record_);
  });
  if (!next_record_ && from.table == Table::state) next_record_ = {Table::pages, ""};
  if (!read && state_) {
    state_ = fail("{}; stop this node and run: {}", read.error().message,
                  hint::on_node("ledger repair"));
  }
  return bytes;
}

// From the highest down, and from each neighbour in turn.
void Scrubber::ask_for_copy(const std::set<NodeId>& neighbours, Instant now, Outbox& outbox) {
  const std::set<Height>& damaged = chain_.damaged();
  if (damaged.empty() || now < next_request_) return;
  next_request_ = now + kAskAnotherAfter;
  if (!chain_.segments()->is_damaged_at(*damaged.rbegin()) && log::worth_a_line(++requests_))
    log::error("block {} is damaged on disk; asking other nodes for it", *damaged.rbegin());
  if (neighbours.empty()) return;
  if (damaged.contains(wanted_) || !neighbours.contains(asked_)) {
    const auto after = neighbours.upper_bound(asked_);
    asked_ = after != neighbours.end() ? *after : *neighbours.begin();
    if (after != neighbours.end() && damaged.contains(wanted_))
      return ask_for_block(wanted_, false, asked_, outbox);
  }
  const auto lower = damaged.lower_bound(wanted_);
  wanted_ = lower != damaged.begin() ? *std::prev(lower) : *damaged.rbegin();
  ask_for_block(wanted_, false, asked_, outbox);
}

Result<void> Scrubber::receive(NodeId from, const pb::Message& message) {
  if (!message.has_show() || chain_.damaged().empty()) return {};
  const auto copy = Block::parse(share(message.show().block()));
  if (!copy || !BBOX_TRY(chain_.repair(*copy))) return {};
  const msp::Node* sender = chain_.config().node(from);
  if (!chain_.segments()->is_damaged_at(copy->header.height)) {
    log::warn("repaired block {} from {}; check this node's disk", copy->header.height,
              sender != nullptr ? sender->name : "a new member");
  }
  ++repaired_;
  requests_ = 0;
  next_request_ = {};
  return {};
}

Result<void> Scrubber::health() const {
  if (chain_.damaged().empty()) return state_;
  return fail(
      "block {} is damaged on disk, and no other node has sent a copy yet; start one that has it, "
      "or if none has, stop this node and run: {}",
      *chain_.damaged().rbegin(), hint::on_node("ledger repair"));
}

}  // namespace bbox::ledger

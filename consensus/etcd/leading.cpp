// Claiming the lead, writing blocks, and keeping etcd small.
#include <algorithm>

#include "consensus/etcd/etcd.h"

namespace bbox::consensus::etcd {

bool Etcd::may_claim() const {
  if (!vacant_ || !informed_ || !value_ || !voters_.contains(self_) || !majority_doubts_leader())
    return false;
  if (horizon_.listening || (horizon_.lacking && horizon_.lacking->height > ledger_height_))
    return false;
  if (colleague_has_more() || ledger_height_.value < head_.height()) return false;
  return (!value_->empty() && ledger_height_.value == head_.height()) || may_start_afresh();
}

// etcd is new, or has lost what it decided, so that only the orderers know where the ledger ends.
// Any one of them may have the last block. Its word counts once it has seen this same head, since
// it can then be given no later one.
bool Etcd::may_start_afresh() const {
  if (recovering_ && !horizon_.may_found) return false;
  return std::ranges::all_of(voters_, [&](NodeId id) {
    const pb::EtcdReport* report = recent_report(id);
    return id == self_ || (report != nullptr && report->has_head() && report->head() == value_);
  });
}

void Etcd::claim() {
  pb::EtcdHead head = head_;
  head.set_version(kLayoutVersion);
  head.set_epoch(epoch_ + 1);
  head.set_leader(self_.value);
  if (ledger_height_.value > head.height()) {
    head.set_floor(ledger_height_.value);
    // For orderers whose software is of version 1.
    head.set_afresh(true);
  }
  head.set_height(ledger_height_.value);
  seal({}, head);
}

// To the other orderers it is as if etcd had lost its data, which is always safe.
pb::EtcdRequest::Transaction Etcd::erasure() const {
  pb::EtcdRequest::Transaction transaction;
  transaction.mutable_guard()->set_key(layout_.head());
  transaction.mutable_guard()->set_value(given_up_);
  *transaction.mutable_erase() = layout_.everything();
  return transaction;
}

void Etcd::write_blocks() {
  if (queue_.empty() && clock_.now() - head_changed_ < tuning_.heartbeat) return;
  Write write{.transaction = {}, .head = {}, .offset = offset_};
  for (size_t room = tuning_.write_bytes; write.blocks < queue_.size();) {
    const OutgoingBlock& next = queue_[write.blocks];
    const Height height = next.block.height;
    const ByteView piece = next.bytes().substr(write.offset, tuning_.write_bytes);
    if (piece.size() > room) break;
    room -= piece.size();

    pb::EtcdPart part;
    part.set_epoch(head_.epoch());
    part.set_height(height.value);
    part.set_index(static_cast<uint32_t>(write.offset / tuning_.write_bytes));
    part.set_last(write.offset + piece.size() == next.bytes().size());
    part.set_expanded_size(next.expanded_size());
    part.set_bytes(piece.data(), piece.size());
    pb::EtcdPair& put = *write.transaction.add_puts();
    put.set_key(layout_.part(height, part.index()));
    put.set_value(part.SerializeAsString());

    write.offset = part.last() ? 0 : write.offset + piece.size();
    write.blocks += part.last() ? 1U : 0U;
  }
  pb::EtcdHead head = head_;
  head.set_floor(std::clamp(held_by_majority().value, head_.floor(), head_.height()));
  head.set_height(head_.height() + write.blocks);
  if (write.blocks > 0) head.clear_afresh();
  seal(std::move(write), head);
}

// Makes the write replace the head that this node has seen.
void Etcd::seal(Write write, pb::EtcdHead head) {
  head.set_beat(head_.beat() + 1);
  write.head = head.SerializeAsString();
  pb::EtcdRequest::Transaction& transaction = write.transaction;
  transaction.mutable_guard()->set_key(layout_.head());
  transaction.mutable_guard()->set_value(value_.value_or(""));
  if (head.floor() > head_.floor())
    *transaction.mutable_erase() = layout_.blocks_up_to({head.floor()});
  pb::EtcdPair& put = *transaction.add_puts();
  put.set_key(layout_.head());
  put.set_value(write.head);
  write_ = std::move(write);
}

void Etcd::written() {
  const Write write = std::exchange(write_, std::nullopt).value_or(Write());
  leader_ = self_;
  vacant_ = false;
  offset_ = write.offset;
  for (size_t i = 0; i < write.blocks; ++i, queue_.pop_front()) {
    const Block& block = decided_.emplace_back(queue_.front().block);
    assembler_.skip_to(block.height);
    unheld_.emplace_back(block.height, block.bytes->size());
    unheld_bytes_ += block.bytes->size();
    uncompacted_bytes_ += block.bytes->size();
  }
  for (; !unheld_.empty() && unheld_.front().first.value <= head_.floor(); unheld_.pop_front())
    unheld_bytes_ -= unheld_.front().second;
  compact();
  // The news is old: a successor has written, and its blocks have been fetched.
  if (ledger_height_.value > head_.height()) step_down();
}

// A write that is on its way may still take effect. Its blocks then come as any leader's do.
void Etcd::step_down() {
  if (leads()) {
    informed_ = false;
    vacant_ = true;
  }
  leader_.reset();
  write_.reset();
  queue_.clear();
  offset_ = 0;
}

// A deleted key takes up room until its revisions are compacted.
void Etcd::compact() {
  if (uncompacted_bytes_ < tuning_.compact_bytes && clock_.now() < next_compaction_) return;
  uncompacted_bytes_ = 0;
  const uint64_t revision = std::exchange(compact_to_, revision_);
  // The first comes soon, or leaders that are short-lived would never get to one.
  next_compaction_ =
      clock_.now() + (revision == 0 ? tuning_.compact_interval / 30 : tuning_.compact_interval);
  if (revision == 0) return;
  pb::EtcdRequest request;
  request.set_compact_to(revision);
  outbox_.send(kArbiter, request);
}

}  // namespace bbox::consensus::etcd

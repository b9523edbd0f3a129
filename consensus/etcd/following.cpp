// Learning the head and the blocks: from a watch while that works, and otherwise by reading.
#include "consensus/etcd/etcd.h"

namespace bbox::consensus::etcd {

void Etcd::on_answer(const pb::EtcdReply& reply, bool awaited) {
  // Transactions are linearizable. One that began after all that this node has seen has the last
  // word even with a lower revision, which means that etcd has been replaced.
  const bool last_word = awaited && request_ && request_->revision == revision_;
  const bool was_reading = awaited && !write_;
  if (awaited) {
    request_.reset();
    trouble_ = reply.error();
  }
  if (!reply.error().empty()) {
    if (awaited) quiet_until_ = clock_.now() + tuning_.heartbeat / 5;
    if (awaited && !leads()) write_.reset();
    return;
  }

  const auto head = std::ranges::find(reply.pairs(), layout_.head(), &pb::EtcdPair::key);
  const Bytes value = head == reply.pairs().end() ? Bytes() : head->value();
  if (must_erase_ && !value.empty()) {
    given_up_ = value;
    return;
  }
  must_erase_ = false;

  const auto wanted = std::pair(assembler_.done(), assembler_.index());
  const bool behind = etcd_has_next_block();
  take_parts(reply);
  if (last_word || reply.revision() > revision_) observe(value, reply.revision());
  if (awaited) informed_ = true;
  if (!was_reading || !behind || wanted != std::pair(assembler_.done(), assembler_.index())) return;
  // What it has of the block may be a dead leader's, whose successor wrote fewer parts.
  assembler_ = Assembler(assembler_.done());
  quiet_until_ = clock_.now() + tuning_.heartbeat / 5;
}

void Etcd::on_events(const pb::EtcdReply& reply) {
  if (!reply.error().empty()) {
    informed_ = false;
    quiet_until_ = clock_.now() + tuning_.heartbeat / 5;
  }
  take_parts(reply);
  for (const pb::EtcdPair& pair : reply.pairs()) {
    if (pair.key() == layout_.head() && pair.revision() > revision_)
      observe(pair.value(), pair.revision());
  }
}

void Etcd::take_parts(const pb::EtcdReply& reply) {
  for (const pb::EtcdPair& pair : reply.pairs()) {
    // A leader's blocks come out of its queue.
    if (pair.key() == layout_.head() || leads()) continue;
    const auto part = decode<pb::EtcdPart>(pair.value());
    if (!part) ++dropped_["malformed"];
    if (auto block = part ? assembler_.add(*part) : std::nullopt)
      decided_.push_back(*std::move(block));
  }
}

void Etcd::observe(const Bytes& value, uint64_t revision) {
  if (std::exchange(revision_, revision) > revision) compact_to_ = 0;
  const auto head = decode<pb::EtcdHead>(value);
  Result<void> usable;
  if (!head) usable = fail("the key {} is damaged", layout_.head());
  if (head && !value.empty()) usable = check_version("its data", head->version(), kLayoutVersion);
  if (!head || !usable) {
    step_down();
    value_.reset();
    trouble_ = usable.error().message;
    quiet_until_ = clock_.now() + tuning_.timeout;
    return;
  }
  const std::optional<Bytes> before = std::exchange(value_, value);
  if (before == value) return;
  head_ = *head;
  if (!value.empty()) recovering_ = false;
  head_changed_ = clock_.now();
  epoch_ = std::max(epoch_, head_.epoch());
  trust_ends_ = clock_.now() + tuning_.timeout;
  restart_timer();
  if (write_ && write_->head == value) return written();

  step_down();
  // A head in this node's name that it was not waiting for is from an earlier life.
  vacant_ = value.empty() || head_.leader() == self_.value;
  // Only a change shows that the leader lives.
  if (before && !vacant_) leader_ = NodeId{head_.leader()};
}

bool Etcd::etcd_has_next_block() const {
  return assembler_.done().value >= head_.floor() && assembler_.done().value < head_.height();
}

bool Etcd::needs_reading() const {
  return !leads() && (!informed_ || !value_ || etcd_has_next_block());
}

pb::EtcdRequest::Transaction Etcd::reading() const {
  pb::EtcdRequest::Transaction transaction;
  if (assembler_.done().value >= head_.floor()) {
    *transaction.add_reads() =
        layout_.parts_from(assembler_.done().next(), assembler_.index(), tuning_.parts_per_read);
  }
  return transaction;
}

// The leader needs none: it knows what it writes, and its next write tells it of any rival.
void Etcd::maintain_watch() {
  const bool wanted = informed_ && !leads();
  if (wanted == watch_.has_value()) return;
  pb::EtcdRequest request;
  request.set_id(random_.next());
  pb::EtcdRequest::Watch& watch = *request.mutable_watch();
  watch_.reset();
  if (wanted) {
    watch_ = request.id();
    *watch.mutable_range() = layout_.everything();
    watch.set_revision(revision_ + 1);
  }
  outbox_.send(kArbiter, request);
}

void Etcd::restart_timer() {
  silence_ends_ = clock_.now() + random_.between(tuning_.timeout, tuning_.timeout * 3 / 2);
}

}  // namespace bbox::consensus::etcd

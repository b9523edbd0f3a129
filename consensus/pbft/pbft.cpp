// PBFT's inputs and outputs. Each part of the protocol has a file of its own beside this one.
#include "consensus/pbft/pbft.h"

#include <algorithm>

#include "core/proto/padding.h"

namespace bbox::consensus::pbft {

Result<std::unique_ptr<Engine>> Pbft::resume(const Start& start, const Tuning& tuning) {
  Log log = BBOX_TRY(Log::restore(start.journal));
  if (log.era() > start.head.config.sequence) {
    return fail("the PBFT log is for configuration {}, but the ledger ends in configuration {}",
                log.era(), start.head.config.sequence);
  }
  auto engine = std::make_unique<Pbft>(start, tuning, std::move(log));
  if (const Log& resumed = engine->log_; !resumed.changing() && resumed.view() != View()) {
    auto plan = check_new_view(resumed.announcement(), engine->committee_, tuning.window);
    if (!plan) return fail("the PBFT log's new-view message is damaged");
    engine->plan_ = *std::move(plan);
  }
  engine->inherited_ = std::max(engine->plan_.end(), engine->accepted_height());
  return std::unique_ptr<Engine>(std::move(engine));
}

Pbft::Pbft(const Start& start, const Tuning& tuning, Log log)
    : self_(start.self),
      tuning_(tuning),
      identity_(start.identity),
      validator_(start.validator),
      committee_(start.head.config, start.head.config_height, identity_.network()),
      log_(std::move(log)),
      ledger_(start.head.height),
      ledger_hash_(start.head.hash),
      block_timeout_(start.head.config.block_timeout) {
  begin_era();
  log_.truncate(ledger_);
  if (start.lost_writes) log_.begin_recovery();
}

// Nothing is in flight across a configuration block, so nothing of the old era is of any use.
void Pbft::begin_era() {
  if (log_.era() != committee_.era()) log_.begin_era(committee_.era(), committee_.base());
  rounds_.clear();
  checkpoints_.clear();
  requests_.clear();
  std::erase_if(members_,
                [&](const auto& member) { return !committee_.members().contains(member.first); });
  for (const NodeId id : committee_.members()) {
    if (id != self_) members_.try_emplace(id);
  }
  plan_ = {{}, {committee_.base(), {}, {}}, {}};
  inherited_ = committee_.base();
  wish_ = {};
  forget_view();
}

void Pbft::receive(NodeId from, ByteView bytes) {
  if (!members_.contains(from)) return drop("non_member");
  if (is_padded(bytes, {pb::PbftMessage::kCheckpointFieldNumber}, 64)) return drop("malformed");
  pb::PbftMessage message = decode<pb::PbftMessage>(bytes).value_or(pb::PbftMessage());
  if (message.kind_case() == pb::PbftMessage::KIND_NOT_SET ||
      (message.has_heartbeat() && bytes.size() > kMaxHeartbeatSize))
    return drop("malformed");
  if (message.has_heartbeat()) return on_heartbeat(from, message.era(), message.heartbeat());
  if (message.era() != committee_.era()) return drop("other_configuration");
  if (committee_.voter(from) == nullptr) return drop("non_member");

  switch (message.kind_case()) {
    case pb::PbftMessage::kPrePrepare:
      on_pre_prepare(from, *message.mutable_pre_prepare());
      break;
    case pb::PbftMessage::kPrepare:
      on_prepare(from, message.prepare());
      break;
    case pb::PbftMessage::kCommit:
      on_commit(from, message.commit());
      break;
    case pb::PbftMessage::kCheckpoint:
      on_checkpoint(from, message.checkpoint());
      break;
    case pb::PbftMessage::kViewChange:
      on_view_change(from, message.view_change());
      break;
    case pb::PbftMessage::kBlock:
      on_block(from, std::move(*message.mutable_block()));
      break;
    case pb::PbftMessage::kNewView:
      on_new_view(message.new_view());
      break;
    case pb::PbftMessage::kEquivocation:
      on_equivocation(message.equivocation());
      break;
    case pb::PbftMessage::kHeartbeat:
    case pb::PbftMessage::KIND_NOT_SET:
      break;
  }
}

void Pbft::tick(Instant now) {
  clock_.tick(now);
  watch_primary();
  follow_stranded();
  if (clock_.now() - grew_at_ > tuning_.timeout / 2) vote_checkpoint();
}

void Pbft::unreachable(NodeId node) {
  if (const auto found = members_.find(node); found != members_.end())
    found->second.unreachable_since = found->second.unreachable_since.value_or(clock_.now());
}

void Pbft::await(const std::optional<Digest>& transaction) {
  if (std::exchange(awaited_, transaction) != transaction) awaited_since_ = clock_.now();
}

Result<void> Pbft::propose(Block block) {
  if (!leading()) return fail(Error::not_leader, "this orderer is not the primary");
  if (!can_propose()) return fail(Error::busy, "earlier blocks are still undecided");
  const BlockSummary summary = BBOX_TRY(validator_.summarise(block.bytes));
  const Height last = accepted_height();
  BBOX_CHECK(summary.height == last.next());
  BBOX_CHECK(summary.previous ==
             (last == ledger_ ? ledger_hash_ : log_.accepted(last)->proposal.ballot.hash));
  offer(summary, std::move(block.bytes));
  return {};
}

// Whatever happened since the last call goes out as one write.
Effects Pbft::take_effects() {
  Effects effects;
  recover();
  follow_wishes();
  announce_view();
  agree(effects.decided);
  beat();
  effects.persist = log_.take_changes();
  effects.send = outbox_.take();
  return effects;
}

void Pbft::ledger_grew(const Head& head) {
  ledger_ = head.height;
  ledger_hash_ = head.hash;
  grew_at_ = busy_since_ = clock_.now();
  if (!log_.changing()) failed_views_ = 0;
  if (head.config.sequence != committee_.era()) {
    committee_ = Committee(head.config, head.config_height, identity_.network());
    block_timeout_ = head.config.block_timeout;
    begin_era();
    return;
  }
  rounds_.erase(rounds_.begin(), rounds_.upper_bound(ledger_));
  log_.truncate(ledger_);
  if (ledger_.value % tuning_.checkpoint_interval == 0) vote_checkpoint();
}

// Between the block that changes its key and the change itself, an orderer has nothing to sign
// with.
bool Pbft::can_sign() const {
  const msp::Node* self = committee_.voter(self_);
  return self != nullptr && self->key == identity_.key();
}

bool Pbft::leading() const {
  if (primary() != self_ || log_.changing() || !voting()) return false;
  const auto backups = std::ranges::count_if(members_, [&](const auto& entry) {
    const auto& [id, member] = entry;
    return is_known_voter(id, member) && member.last.voting() && !member.last.changing() &&
           View{member.last.view()} == log_.view() && !member.unreachable_since &&
           clock_.now() - *member.heard < 2 * tuning_.timeout;
  });
  return static_cast<size_t>(backups) + 1 >= committee_.quorum();
}

bool Pbft::can_propose() const {
  const Height last = accepted_height();
  size_t bytes = 0;
  for (Height at = last; at > ledger_; at = at.previous())
    bytes += log_.accepted(at)->block->size();
  // A fetched block shows that a later view has gone another way.
  const bool overtaken =
      last > ledger_ && log_.accepted(ledger_.next())->proposal.ballot.previous != ledger_hash_;
  // It stays an interval under its high watermark, since a backup's may be that much lower.
  return may_decide() && ledger_ >= inherited_ && !overtaken &&
         bytes < tuning_.max_undecided_bytes &&
         last.value - ledger_.value < tuning_.max_undecided &&
         last.value + tuning_.checkpoint_interval < log_.stable().height.value + tuning_.window;
}

Status Pbft::status() const {
  // A view that f + 1 wish to leave is about to end.
  const bool led = (primary() == self_ ? leading() : hears_primary()) &&
                   wish_of(committee_.liars() + 1) <= log_.view();
  return {.leader = led ? std::optional(primary()) : std::nullopt,
          .epoch = log_.view().value,
          .can_propose = led && primary() == self_ && can_propose(),
          .needs_blocks = needs_blocks(),
          .recovering = log_.recovering(),
          .proven = log_.stable().height};
}

void Pbft::send(NodeId to, pb::PbftMessage message) {
  message.set_era(committee_.era());
  outbox_.send(to, message);
}

void Pbft::broadcast(pb::PbftMessage message) {
  message.set_era(committee_.era());
  const SharedBytes bytes = share(message.SerializeAsString());
  for (const auto& [id, member] : members_) outbox_.send(id, bytes);
}

}  // namespace bbox::consensus::pbft

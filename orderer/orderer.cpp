#include "orderer/orderer.h"

#include <algorithm>

#include "core/log.h"
#include "core/proto/wire_format.h"
#include "ledger/store/keys.h"
#include "orderer/membership.h"

namespace bbox::orderer {
namespace {

constexpr Duration kTick = 25ms;
constexpr Duration kLeadersTurnToPromote = 2s;
constexpr Duration kPauseAfterMisfit = 2s;

Result<consensus::Journal> load_journal(const ledger::Store& store) {
  const ledger::Key prefix = ledger::keys::consensus();
  consensus::Journal journal;
  BBOX_TRY(store.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
    journal.emplace(key.substr(prefix.bytes.size()), value);
    return true;
  }));
  return journal;
}

consensus::Head head_of(const ledger::Tip& tip) {
  return {tip.height, tip.hash, *tip.config, tip.config_height};
}

SharedBytes consensus_message(const Bytes& bytes) {
  return share(wire::wrap({pb::Message::kConsensusFieldNumber}, bytes));
}

}  // namespace

Result<std::unique_ptr<Orderer>> Orderer::open(ledger::Store& store, const ledger::Genesis& genesis,
                                               const msp::Identity& identity, uint64_t seed,
                                               EngineMaker make_engine,
                                               const ledger::StorageSettings& storage) {
  ledger::Chain chain = BBOX_TRY(ledger::Chain::open(store, genesis, msp::Role::orderer));
  auto orderer = std::make_unique<Orderer>(store, std::move(chain), identity, seed,
                                           std::move(make_engine), storage);
  orderer->start_flags_ = BBOX_TRY(ledger::StartFlags::load(store));
  BBOX_TRY(orderer->upkeep_.recover());
  BBOX_TRY(orderer->find_self());
  return orderer;
}

Orderer::Orderer(ledger::Store& store, ledger::Chain chain, msp::Identity identity, uint64_t seed,
                 EngineMaker make_engine, const ledger::StorageSettings& storage)
    : store_(store),
      chain_(std::move(chain)),
      identity_(std::move(identity)),
      random_(seed),
      make_engine_(std::move(make_engine)),
      upkeep_(store, chain_, nullptr, storage) {}

// It may learn of its new key ahead of its ledger. The blocks up to the change may still need its
// vote, by the old key.
Result<void> Orderer::rekey(const msp::Identity& identity) {
  next_identity_ = identity;
  return find_self();
}

// An orderer that was removed and added again has a new id, and its engine starts again with that.
Result<void> Orderer::find_self() {
  if (next_identity_ && !listed()) {
    identity_ = *next_identity_;
    next_identity_.reset();
  }
  const msp::Node* self = chain_.config().node(identity_.key());
  if (self == nullptr || self->id == self_ || !upkeep_.takes_blocks() ||
      stepped_at_ < restart_engine_at_)
    return {};
  if (self->role() != msp::Role::orderer)
    return fail("the key is that of {}, which is not an orderer", self->name);
  const consensus::Journal journal = BBOX_TRY(load_journal(store_));
  auto engine =
      make_engine_({self->id, head_of(chain_.tip()), journal, identity_, validator_, random_.next(),
                    start_flags_.lost_writes, start_flags_.left_branch, start_flags_.resumed});
  if (!engine) return Error{Error::damaged, engine.error().message};
  engine_ = *std::move(engine);
  engine_->set_horizon({.listening = true, .lacking = {}, .may_found = false});
  self_ = self->id;
  misfit_ = {};
  return {};
}

void Orderer::stop_engine() {
  engine_.reset();
  self_.reset();
  known_ = {};
  start_epoch();
}

consensus::Horizon Orderer::horizon() const {
  const auto& lacking = heads_.lacking();
  return {.listening = roll_call_.listening(),
          .lacking = lacking ? std::optional(consensus::BlockId{lacking->height, lacking->hash})
                             : std::nullopt,
          .may_found = start_flags_.may_found ||
                       (consensus().recovering && roll_call_.complete(self_.value_or(NodeId())))};
}

void Orderer::connected(NodeId id, Instant now) {
  if (is_client(id)) return;
  neighbours_.insert(id);
  next_beacon_ = now;
  // What was forwarded over the old link may have been lost with it.
  if (id != known_.leader) return;
  for (TransactionPool::Entry& entry : pool_) entry.handed_on.reset();
}

void Orderer::disconnected(NodeId id, Instant now) {
  neighbours_.erase(id);
  upkeep_.disconnected(id);
  deliver_server_.unsubscribe(id);
  catch_up_.disconnected(id, now);
  if (engine_) engine_->unreachable(id);
  for (TransactionPool::Entry& entry : pool_) entry.watchers.erase(id);
}

Result<void> Orderer::receive(NodeId from, ByteView bytes, Instant now) {
  if (from == consensus::kArbiter) {
    if (engine_) engine_->receive(from, bytes);
    return {};
  }
  auto message = decode<pb::Message>(bytes).value_or(pb::Message());
  // An id above those given out is a node of a newer configuration, and one below it is revoked.
  const bool newer = !is_client(from) && from >= chain_.config().next_node_id;
  if (!is_client(from) && !newer && chain_.config().node(from) == nullptr) return {};
  deliver_server_.receive(from, message);
  BBOX_TRY(upkeep_.receive(from, message, now, outbox_));
  if (upkeep_.forked() && engine_) stop_engine();
  switch (message.kind_case()) {
    case pb::Message::kSubmit:
      return admit(from, std::move(*message.mutable_submit()->mutable_transaction()), now);
    case pb::Message::kFetchConfig:
      return ledger::send_config_block(chain_, message.fetch_config().sequence(), from, outbox_);
    case pb::Message::kConsensus:
      if (engine_) {
        engine_->set_horizon(horizon());
        engine_->receive(from, message.consensus());
      }
      break;
    case pb::Message::kBeacon:
      if (!is_client(from)) on_beacon(from, message.beacon(), now);
      break;
    case pb::Message::kDeliver:
      if (is_client(from) || !upkeep_.takes_blocks()) break;
      return take_block(from, std::move(*message.mutable_deliver()->mutable_block()), now);
    default:
      break;
  }
  return {};
}

void Orderer::on_beacon(NodeId from, const pb::Message::Beacon& beacon, Instant now) {
  const msp::Node* sender = chain_.config().node(from);
  if (sender != nullptr ? sender->role() == msp::Role::peer : beacon.peer()) {
    catch_up_.on_peer_height(from, {beacon.height()});
  } else {
    catch_up_.on_beacon(from, beacon, now);
  }
  catch_up_.on_first_held(from, {beacon.first_held()});
  roll_call_.on_beacon(from, {beacon.height()});
}

Result<void> Orderer::take_block(NodeId from, Bytes bytes, Instant now) {
  catch_up_.on_block(from, std::move(bytes), chain_.tip().height);
  while (const auto next = catch_up_.next(chain_.tip(), now)) {
    BBOX_TRY(chain_.append(*next));
    // Once there is a leader, a liar could keep this node fetching, and so listening, for ever.
    const bool changes_config = next->tip.config_height == next->tip.height;
    if (changes_config || !consensus().leader) roll_call_.fetched(changes_config);
    BBOX_TRY(on_appended(*next));
    ++fetched_blocks_;
  }
  return {};
}

Result<net::StateMachine::Output> Orderer::step(Now now) {
  stepped_at_ = now.instant;
  BBOX_TRY(upkeep_.advance(neighbours_, chain_.config().nodes.size() - 1, now, outbox_));
  if (upkeep_.take_jump()) {
    stop_engine();
    roll_call_.fetched(true);
    readmit_pool();
    BBOX_TRY(drop_ordered());
  }
  if (engine_ && !upkeep_.takes_blocks()) stop_engine();
  BBOX_TRY(find_self());
  roll_call_.advance(self_.value_or(NodeId()), now.instant);
  // On a new link, a beacon goes before any message of consensus.
  send_beacons(now);
  if (engine_) BBOX_TRY(run_engine({now.instant, upkeep_.clock().at(now.instant)}));
  if (!misfit_ && engine_) stop_engine();
  fetch_blocks(now.instant);
  if (!upkeep_.forked()) deliver_server_.pump(chain_, outbox_);
  send_beacons(now);

  Instant next_step = now.instant + kTick;
  if (consensus().can_propose) next_step = std::min(next_step, cutter_.due().value_or(next_step));
  return Output{outbox_.take(), next_step};
}

Result<void> Orderer::run_engine(Now now) {
  validator_.set_time(upkeep_.clock().firm() ? std::optional(now.wall) : std::nullopt);
  engine_->set_horizon(horizon());
  engine_->await(pool_.oldest_cohort(chain_.config().block_bytes));
  engine_->tick(now.instant);
  BBOX_TRY(carry_out_effects());
  BBOX_TRY(note_leadership());
  BBOX_TRY(promote_a_learner(now.instant));
  BBOX_TRY(resubmit_abandoned(now.instant));
  BBOX_TRY(propose(now));
  BBOX_TRY(carry_out_effects());
  forward(now.instant);
  share_overdue(now.instant);
  return validator_.health();
}

// Without a leader, too: the leader may be an orderer that only a newer configuration lists.
void Orderer::fetch_blocks(Instant now) {
  const consensus::Status status = consensus();
  const Height claimed = catch_up_.greatest_height();
  const bool adrift = !status.leader || roll_call_.listening() || heads_.is_stuck() ||
                      (heads_.lacking() && catch_up_.source());
  const bool wanted =
      upkeep_.takes_blocks() && (status.needs_blocks || (adrift && claimed > chain_.tip().height));
  catch_up_.maintain(chain_.tip(), wanted ? std::optional(claimed) : std::nullopt, now, outbox_);
}

Result<void> Orderer::carry_out_effects() {
  for (auto effects = engine_->take_effects(); misfit_ && !effects.empty();
       effects = engine_->take_effects()) {
    if (!effects.persist.empty()) {
      ledger::Batch batch;
      for (auto& [key, value] : effects.persist)
        batch.changes.push_back({ledger::keys::consensus(key), std::move(value)});
      BBOX_TRY(store_.write(std::move(batch)));
      BBOX_TRY(store_.sync());
    }
    for (const auto& [to, bytes] : effects.send) {
      outbox_.send(to, to == consensus::kArbiter ? bytes : consensus_message(*bytes));
    }
    for (const consensus::Block& block : effects.decided) BBOX_TRY(commit(block));
  }
  return {};
}

// A block that does not fit shows that consensus is on another branch. The node stays up, so that
// the exchange of heads can find the evidence.
Result<void> Orderer::commit(const consensus::Block& decided) {
  if (!misfit_) return {};
  if (decided.height > chain_.tip().height) {
    const auto next = chain_.tip().extend(decided.bytes);
    if (next) {
      BBOX_TRY(chain_.append(*next));
      return on_appended(*next);
    }
    misfit_ = next.error();
  } else if (const auto held = chain_.hash_at(decided.height);
             held && held != ledger::hash_of_block(*decided.bytes)) {
    misfit_ = fail("block {}: the ledger holds another", decided.height);
  }
  if (misfit_) return {};
  misfit_ = misfit_.within("consensus decided on a block that does not fit the ledger");
  log::error("{}", misfit_.error().message);
  restart_engine_at_ = stepped_at_ + kPauseAfterMisfit;
  return {};
}

Result<void> Orderer::on_appended(const ledger::Extension& extension) {
  const ledger::Tip& tip = extension.tip;
  grew_at_ = stepped_at_;
  for (const auto& transaction : extension.block.transactions) {
    const auto entry = transaction ? pool_.remove(transaction->id()) : std::nullopt;
    if (!entry) continue;
    for (const NodeId watcher : entry->watchers)
      report_ordered(watcher, transaction->id(), tip.height, false);
  }
  if (engine_) engine_->ledger_grew(head_of(tip));
  if (const Height endorsed{chain_.endorsements().endorsed().height()};
      std::exchange(expired_below_, endorsed) != endorsed)
    readmit_pool();
  if (tip.config_height != tip.height) return {};

  // If it changes this node's key, the old key is about to be gone, and the old ledger of no use.
  BBOX_TRY(store_.sync());
  log::info("configuration {} is in force from block {}", tip.config->sequence, tip.height);
  readmit_pool();
  start_epoch();
  return {};
}

Result<void> Orderer::note_leadership() {
  const consensus::Status status = engine_->status();
  if (start_flags_.any() && status.leader && !status.recovering) {
    start_flags_ = {};
    ledger::Batch batch;
    ledger::StartFlags::clear(batch);
    BBOX_TRY(store_.write(std::move(batch)));
    BBOX_TRY(store_.sync());
  }
  if (status.leader == known_.leader && status.epoch == known_.epoch) return {};
  if (status.leader) {
    const msp::Node* leader = chain_.config().node(*status.leader);
    log::info("{} leads in epoch {}", leader != nullptr ? leader->name : "a former orderer",
              status.epoch);
  }
  // A leader that comes back in its own epoch goes on from the blocks that it has in flight.
  if (status.epoch != known_.epoch || (status.leader && status.leader != self_)) start_epoch();
  known_ = status;
  next_beacon_ = {};
  return {};
}

// Blocks of the old epoch that survive reach the ledger, and leave the pool, before this node may
// propose. Whatever is still in the pool then is in no block.
void Orderer::start_epoch() {
  cutter_ = {};
  for (TransactionPool::Entry& entry : pool_) entry.handed_on.reset();
}

// It falls to the leader, and to the other voters if the leader will not.
Result<void> Orderer::promote_a_learner(Instant now) {
  const bool votes = listed() && !chain_.config().node(identity_.key())->learner;
  const auto next = votes ? due_promotion(chain_.tip(), catch_up_) : std::nullopt;
  if (!next) {
    promotion_due_since_.reset();
    return {};
  }
  const Instant since = promotion_due_since_.emplace(promotion_due_since_.value_or(now));
  if ((!engine_->status().can_propose && now - since < kLeadersTurnToPromote) ||
      std::ranges::any_of(pool_, [](const TransactionPool::Entry& entry) {
        return entry.transaction.payload().has_config();
      }))
    return {};
  pb::Payload payload;
  *payload.mutable_config() = next->encode();
  ledger::TransactionDraft draft(std::move(payload), random_.bytes(ledger::kNonceSize));
  draft.approve(identity_);
  promotion_due_since_.reset();
  return admit(self_.value_or(NodeId()), draft.bytes(), now);
}

Result<void> Orderer::propose(Now now) {
  // Between the block that changes its key and rekey(), a leader has nothing to sign with.
  while (self_ && misfit_ && engine_->status().can_propose && listed() && !roll_call_.listening()) {
    const auto& lacking = heads_.lacking();
    if (lacking && lacking->height > cutter_.last_height(chain_.tip())) break;
    auto cut = cutter_.cut(pool_, chain_.tip(), now);
    if (!cut) break;
    // Under PBFT the votes that decide a block become its certificate.
    if (chain_.config().consensus != msp::Consensus::pbft) cut->block.sign(*self_, identity_);
    BBOX_TRY(engine_->propose({cut->height, share(cut->block.bytes())}));
  }
  return {};
}

void Orderer::send_beacons(Now now) {
  if (now.instant < next_beacon_) return;
  next_beacon_ = now.instant + ledger::DeliverClient::kBeaconInterval;
  pb::Message message = upkeep_.beacon(now.wall);
  message.mutable_beacon()->set_leader(consensus().leader.value_or(NodeId()).value);
  message.mutable_beacon()->set_recovering(is_unfit());
  const SharedBytes bytes = share(message.SerializeAsString());
  for (const NodeId id : neighbours_) outbox_.send(id, bytes);
}

}  // namespace bbox::orderer

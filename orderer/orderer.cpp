#include "orderer/orderer.h"

#include <algorithm>

#include "core/log.h"
#include "ledger/store/keys.h"
#include "orderer/membership.h"

namespace bbox::orderer {
namespace {

constexpr Duration kTick = 25ms;
constexpr Duration kLeadersTurnToPromote = 2s;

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
  pb::Message message;
  message.set_consensus(bytes);
  return share(message.SerializeAsString());
}

}  // namespace

Result<std::unique_ptr<Orderer>> Orderer::open(ledger::Store& store, const ledger::Genesis& genesis,
                                               const msp::Identity& identity, uint64_t seed,
                                               EngineMaker make_engine) {
  ledger::Chain chain = BBOX_TRY(ledger::Chain::open(store, genesis, msp::Role::orderer));
  auto orderer =
      std::make_unique<Orderer>(store, std::move(chain), identity, seed, std::move(make_engine));
  BBOX_TRY(orderer->find_self());
  return orderer;
}

Orderer::Orderer(ledger::Store& store, ledger::Chain chain, msp::Identity identity, uint64_t seed,
                 EngineMaker make_engine)
    : store_(store),
      chain_(std::move(chain)),
      identity_(std::move(identity)),
      random_(seed),
      make_engine_(std::move(make_engine)) {}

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
  if (self == nullptr || self->id == self_) return {};
  if (self->role() != msp::Role::orderer)
    return fail("the key is that of {}, which is not an orderer", self->name);
  const consensus::Journal journal = BBOX_TRY(load_journal(store_));
  engine_ = BBOX_TRY(make_engine_(
      {self->id, head_of(chain_.tip()), journal, identity_, validator_, random_.next()}));
  self_ = self->id;
  fresh_ = journal.empty();
  return {};
}

// With no other orderer to learn better from, it would start a second history. Under PBFT the
// backups prevent that unless they too have been restored, and one node's word must not stop a new
// network.
bool Orderer::lost_blocks() const {
  const Height height = chain_.tip().height;
  if (height == Height() && chain_.config().consensus == msp::Consensus::pbft) return false;
  return (is_only_restored() || consensus().started_afresh) &&
         std::ranges::any_of(heights_, [&](const auto& entry) { return entry.second > height; });
}

// Orderers that have lost their journals look like those of a new network, and would choose a
// leader by a configuration that may be long out of date. So each first fetches what others have.
bool Orderer::waits_for_blocks() const {
  return fresh_ && !catch_up_.leader() && catch_up_.vouched_height() > chain_.tip().height;
}

// It came to lead before an orderer that was restored with more had started.
bool Orderer::leads_from_behind() const {
  return leads() && is_only_restored() && catch_up_.vouched_height() > chain_.tip().height;
}

void Orderer::note_height(NodeId node, Height height) {
  if (!is_client(node)) heights_[node] = height;
}

void Orderer::connected(NodeId id, Instant now) {
  if (is_client(id)) return;
  neighbours_.insert(id);
  next_beacon_ = now;
}

void Orderer::disconnected(NodeId id, Instant now) {
  neighbours_.erase(id);
  heights_.erase(id);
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
  const bool from_orderer = chain_.config().orderer(from) != nullptr;
  // An id above those given out is a node of a newer configuration, and one below it is revoked.
  const bool newer = !is_client(from) && from >= chain_.config().next_node_id;
  if (!is_client(from) && !newer && chain_.config().node(from) == nullptr) return {};
  deliver_server_.receive(from, message);
  switch (message.kind_case()) {
    case pb::Message::kSubmit:
      return admit(from, std::move(*message.mutable_submit()->mutable_transaction()), now);
    case pb::Message::kFetchConfig:
      return ledger::send_config_block(chain_, message.fetch_config().sequence(), from, outbox_);
    case pb::Message::kSubscribe:
      note_height(from, {message.subscribe().height()});
      break;
    case pb::Message::kConsensus:
      if (engine_ && !waits_for_blocks()) engine_->receive(from, message.consensus());
      break;
    case pb::Message::kBeacon:
      if (from_orderer || (newer && !message.beacon().peer()))
        catch_up_.on_beacon(from, message.beacon(), now);
      if (!from_orderer) note_height(from, {message.beacon().height()});
      break;
    case pb::Message::kDeliver:
      if (!from_orderer && !newer) break;
      return take_block(from, std::move(*message.mutable_deliver()->mutable_block()), now);
    default:
      break;
  }
  return {};
}

Result<void> Orderer::take_block(NodeId from, Bytes bytes, Instant now) {
  catch_up_.on_block(from, std::move(bytes), chain_.tip().height);
  while (const auto next = catch_up_.next(chain_.tip(), now)) {
    // Fetching shows only that another orderer has come so far, perhaps from an archive.
    BBOX_TRY(is_only_restored() ? chain_.append_restored(*next) : chain_.append(*next));
    BBOX_TRY(on_appended(*next));
    ++fetched_blocks_;
  }
  return {};
}

Result<net::StateMachine::Output> Orderer::step(Now now) {
  BBOX_TRY(find_self());
  // On a new link, a beacon goes before any message of consensus.
  send_beacons(now.instant);
  if (engine_ && !waits_for_blocks()) {
    validator_.set_time(now.wall);
    engine_->await(pool_.oldest_cohort(chain_.config().block_bytes));
    engine_->tick(now.instant);
    BBOX_TRY(carry_out_effects());
    note_leadership();
    BBOX_TRY(promote_a_learner(now.instant));
    BBOX_TRY(propose(now));
    BBOX_TRY(carry_out_effects());
    forward(now.instant);
    share_overdue(now.instant);
    BBOX_TRY(validator_.health());
  }
  // Without a leader, too: the leader may be an orderer that only a newer configuration lists.
  const consensus::Status status = consensus();
  const Height claimed = catch_up_.claimed_height();
  const bool wanted = status.needs_blocks || leads_from_behind() ||
                      (!status.leader && claimed > chain_.tip().height);
  catch_up_.maintain(chain_.tip(), wanted ? std::optional(claimed) : std::nullopt, now.instant,
                     outbox_);
  BBOX_TRY(deliver_server_.pump(chain_, outbox_));
  send_beacons(now.instant);

  Instant next_step = now.instant + kTick;
  if (status.can_propose) next_step = std::min(next_step, cutter_.due().value_or(next_step));
  return Output{outbox_.take(), next_step};
}

Result<void> Orderer::carry_out_effects() {
  for (auto effects = engine_->take_effects(); !effects.empty();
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

Result<void> Orderer::commit(const consensus::Block& decided) {
  if (decided.height > chain_.tip().height) {
    const ledger::Extension next =
        BBOX_TRY(chain_.tip()
                     .extend(decided.bytes)
                     .within("consensus decided on a block that does not fit the ledger"));
    BBOX_TRY(chain_.append(next));
    return on_appended(next);
  }
  // Two orderers may have different certificates for one block.
  const Digest held = BBOX_TRY(chain_.block_at(decided.height)).hash;
  if (held != BBOX_TRY(ledger::Block::parse(decided.bytes)).hash) {
    return fail("block {}: consensus decided on another block than the ledger holds",
                decided.height);
  }
  return {};
}

Result<void> Orderer::on_appended(const ledger::Extension& extension) {
  const ledger::Tip& tip = extension.tip;
  for (const auto& transaction : extension.block.transactions) {
    const auto entry = transaction ? pool_.remove(transaction->id()) : std::nullopt;
    if (!entry) continue;
    for (const NodeId watcher : entry->watchers)
      report_ordered(watcher, transaction->id(), tip.height, false);
  }
  if (engine_) engine_->ledger_grew(head_of(tip));
  if (tip.config_height != tip.height) return {};

  // If it changes this node's key, the old key is about to be gone, and the old ledger of no use.
  BBOX_TRY(store_.sync());
  log::info("configuration {} is in force from block {}", tip.config->sequence, tip.height);
  readmit_pool();
  start_epoch();
  return {};
}

void Orderer::note_leadership() {
  const consensus::Status status = engine_->status();
  if (status.leader == known_.leader && status.epoch == known_.epoch) return;
  if (status.leader) {
    fresh_ = false;
    const msp::Node* leader = chain_.config().node(*status.leader);
    log::info("{} leads in epoch {}", leader != nullptr ? leader->name : "a former orderer",
              status.epoch);
  }
  // A leader that comes back in its own epoch goes on from the blocks that it has in flight.
  if (status.epoch != known_.epoch || (status.leader && status.leader != self_)) start_epoch();
  known_ = status;
  next_beacon_ = {};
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
  while (self_ && engine_->status().can_propose && listed() && !lost_blocks() &&
         !leads_from_behind()) {
    auto cut = cutter_.cut(pool_, chain_.tip(), now);
    if (!cut) break;
    // Under PBFT the votes that decide a block become its certificate.
    if (chain_.config().consensus != msp::Consensus::pbft) cut->block.sign(*self_, identity_);
    BBOX_TRY(engine_->propose({cut->height, share(cut->block.bytes())}));
  }
  return {};
}

void Orderer::send_beacons(Instant now) {
  if (now < next_beacon_) return;
  next_beacon_ = now + ledger::DeliverClient::kBeaconInterval;
  pb::Message message;
  message.mutable_beacon()->set_height(chain_.tip().height.value);
  message.mutable_beacon()->set_leader(consensus().leader.value_or(NodeId()).value);
  message.mutable_beacon()->set_recovering(!engine_ || consensus().recovering);
  const SharedBytes bytes = share(message.SerializeAsString());
  for (const NodeId id : neighbours_) outbox_.send(id, bytes);
}

Result<void> Orderer::health() const {
  if (!listed()) return fail("this node's key is not in the configuration");
  if (leads() && lost_blocks()) {
    return fail(
        "other nodes have blocks that this ledger lacks; restore its data folder from a backup, "
        "which bbox ledger export takes from the peer with the longest ledger");
  }
  if (consensus().recovering)
    return fail(
        "it started with an empty data folder, and votes only once it has heard from enough "
        "orderers and caught up");
  if (engine_) BBOX_TRY(engine_->health());
  // etcd names the leader even to an orderer that is cut off from the others.
  if (!leads() && !neighbours_.contains(consensus().leader.value_or(NodeId())))
    return fail("the orderers have no leader that this node can reach");
  if (consensus().needs_blocks && catch_up_.vouched_height() > chain_.tip().height) {
    return fail("catching up, at block {} of {}", chain_.tip().height, catch_up_.vouched_height());
  }
  return {};
}

}  // namespace bbox::orderer

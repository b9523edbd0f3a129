#include "peer/peer.h"

#include "core/crypto/sha256.h"
#include "core/log.h"
#include "ledger/blocks/check_ahead.h"
#include "ledger/blocks/handover.h"
#include "ledger/state/alarms.h"
#include "msp/topology.h"
#include "peer/proposing/settlement.h"

namespace bbox::peer {
namespace {

constexpr Duration kTick = 25ms;
constexpr Duration kRetryDelay = 100ms;
// Under load the orderers are always a little ahead, so the wait to catch up has an end.
constexpr Duration kLongestCatchUp = 2s;
constexpr Duration kWaitForSegment = 3s;
constexpr size_t kUsualFrame = 128;
// Frames a second. With fewer, waiting for the disk costs less than handing a sync to another
// thread.
constexpr uint64_t kTooBusyToWait = 2'000;

}  // namespace

Result<std::unique_ptr<Peer>> Peer::open(ledger::Store& store, const ledger::Genesis& genesis,
                                         const msp::Identity& identity, uint64_t seed,
                                         SpoolLimits limits,
                                         const ledger::StorageSettings& storage) {
  ledger::Ledger ledger = BBOX_TRY(ledger::Ledger::open(store, genesis));
  auto peer = std::make_unique<Peer>(store, std::move(ledger), identity, seed, limits, storage);
  BBOX_TRY(peer->find_self());
  BBOX_TRY(peer->keyring_.recover());
  BBOX_TRY(peer->intake_.recover(store));
  BBOX_TRY(peer->upkeep_.recover());
  return peer;
}

Peer::Peer(ledger::Store& store, ledger::Ledger ledger, msp::Identity identity, uint64_t seed,
           SpoolLimits limits, const ledger::StorageSettings& storage)
    : store_(store),
      ledger_(std::move(ledger)),
      identity_(std::move(identity)),
      upkeep_(store, ledger_.chain(), &ledger_, storage),
      // Nonces are public, and give the seed away.
      witness_(ledger_, sha256({identity_.sign(msp::Purpose::status, big_endian(seed))})),
      spool_(limits),
      proposer_(ledger_, identity_, witness_, upkeep_.clock(), spool_, schedule_, gap_verifier_,
                seed),
      key_sharer_(keyring_, identity_, seed) {}

Result<void> Peer::find_self() {
  self_ = ledger_.config().node(identity_.key());
  if (self_ != nullptr) last_id_ = self_->id;
  const msp::Node* member = ledger_.config().peer(last_id_);
  witness_.serve(last_id_,
                 member != nullptr ? *ledger_.config().group(member->group) : msp::Group());
  if (member != nullptr) links_due_ = msp::links_of(ledger_.config(), *member);
  gap_verifier_.serve(witness_.group(), ledger_.config().rules);
  schedule_.set_commit_interval(commit_interval());
  const auto peers = std::ranges::count(ledger_.config().nodes, msp::Role::peer, &msp::Node::role);
  schedule_.set_snapshots(ledger_.config().snapshot_bytes, static_cast<size_t>(peers));
  reachability_changed_ = true;
  if (self_ != nullptr && self_->role() != msp::Role::peer)
    return fail("the key is that of {}, which is not a peer", self_->name);
  return {};
}

Result<void> Peer::rekey(const msp::Identity& identity) {
  identity_ = identity;
  BBOX_TRY(find_self());
  BBOX_TRY(keyring_.rekey(identity_.private_key()));
  return intake_.reconsider(last_step_);
}

Result<void> Peer::hear(std::span<const net::Datagram> datagrams, Instant now) {
  const bool acknowledged = std::ranges::any_of(datagrams, &net::Datagram::acknowledged);
  // A backlog goes to the store in slices, each while it is still in the cache.
  constexpr size_t kSlice = 192 << 10;
  while (!datagrams.empty()) {
    size_t count = 0;
    size_t bytes = 0;
    while (count < datagrams.size() && bytes < kSlice) bytes += datagrams[count++].bytes.size();
    arrivals_.count(now, std::max(count, bytes / kUsualFrame));
    const Instant arrived = datagrams.front().arrived;
    if (!unsaved_since_) unsaved_since_ = arrived == Instant() ? now : std::min(arrived, now);
    BBOX_TRY(intake_.hear(datagrams.first(count), now));
    datagrams = datagrams.subspan(count);
    if (!datagrams.empty()) BBOX_TRY(save_spool(now, false));
  }
  owes_a_sync_ = owes_a_sync_ || acknowledged;
  return {};
}

void Peer::connected(NodeId id, Instant /*now*/) {
  if (is_client(id)) return;
  neighbours_.connected(id);
  if (ledger_.config().peer(id) != nullptr) reachability_changed_ = true;
}

void Peer::disconnected(NodeId id, Instant now) {
  upkeep_.disconnected(id);
  neighbours_.disconnected(id);
  deliver_server_.unsubscribe(id);
  deliver_client_.disconnected(id, now);
  proposer_.disconnected(id);
  if (ledger_.config().peer(id) != nullptr) reachability_changed_ = true;
}

Result<void> Peer::receive(NodeId from, ByteView bytes, Instant now) {
  auto message = decode<pb::Message>(bytes).value_or(pb::Message());
  if (message.has_fetch_config())
    return ledger::send_config_block(ledger_.chain(), message.fetch_config().sequence(), from,
                                     outbox_);
  const msp::Node* sender = ledger_.config().node(from);
  // An id above those given out is a node of a newer configuration, whose blocks prove themselves.
  if (sender == nullptr && (is_client(from) || from < ledger_.config().next_node_id)) return {};
  const bool from_orderer =
      sender == nullptr ? !message.beacon().peer() : sender->role() == msp::Role::orderer;
  BBOX_TRY(upkeep_.receive(from, message, now, outbox_));
  switch (message.kind_case()) {
    case pb::Message::kPropose:
      return endorse(from, std::move(*message.mutable_propose()->mutable_transaction()), now);
    case pb::Message::kEndorse:
      proposer_.on_endorsement(from, message.endorse());
      break;
    case pb::Message::kRefuse:
      on_refusal(from, message.refuse(), now);
      break;
    case pb::Message::kBeacon:
      on_beacon(from, from_orderer, message.beacon(), now);
      break;
    case pb::Message::kDeliver:
      return take_block(from, std::move(*message.mutable_deliver()->mutable_block()), now);
    default:
      deliver_server_.receive(from, message);
      break;
  }
  return {};
}

void Peer::on_beacon(NodeId from, bool from_orderer, const pb::Message::Beacon& beacon,
                     Instant now) {
  deliver_client_.on_first_held(from, {beacon.first_held()});
  if (from_orderer) {
    deliver_client_.on_beacon(from, beacon, now);
    if (!head_at_start_ && deliver_client_.leader())
      head_at_start_ = deliver_client_.vouched_height();
    return;
  }
  neighbours_.on_beacon(from, beacon);
  if (deliver_client_.an_orderer_has_deleted(ledger_.tip().height.next())) {
    deliver_client_.on_peer_height(from, {beacon.height()});
  } else {
    deliver_client_.forget_peer(from);
  }
}

Result<void> Peer::take_block(NodeId from, Bytes bytes, Instant now) {
  if (!takes_blocks(now)) return {};
  deliver_client_.on_block(from, std::move(bytes), ledger_.tip().height);
  while (const auto next = deliver_client_.next(ledger_.tip(), now)) {
    if (workers_ != nullptr) ledger::check_ahead(next->block, ledger_.tip(), *workers_);
    held_up_ = commit(*next, now);
    if (!held_up_ && held_up_.error().code == Error::unavailable) {
      // The block comes back to readings in a segment that must be repaired first.
      held_up_until_ = now + kWaitForSegment;
      BBOX_TRY(ledger_.reload());
      return on_new_ledger(now);
    }
    BBOX_TRY(held_up_);
    // While the block is still in memory.
    deliver_server_.pump(ledger_.chain(), outbox_);
  }
  return {};
}

Result<void> Peer::on_new_ledger(Instant now) {
  proposer_.abandon(now);
  // They may be in blocks that this peer will never see.
  schedule_.retry(submitter_.abandon(), now);
  BBOX_TRY(find_self());
  BBOX_TRY(keyring_.follow());
  return intake_.reconsider(now);
}

Result<void> Peer::endorse(NodeId from, Bytes bytes, Instant now) {
  if (self_ == nullptr || upkeep_.forked()) return {};
  const auto proposal = ledger::Transaction::parse(std::move(bytes));
  const Digest id = proposal ? proposal->id() : Digest();
  const Endorser::Answer answer =
      proposal ? BBOX_TRY(endorser_.review(*proposal, from, now)) : proposal.error();
  if (!answer) {
    outbox_.send(from, ledger::refusal_message(id, answer.error()));
    return {};
  }
  pb::Message message;
  message.mutable_endorse()->set_id(id.copy());
  *message.mutable_endorse()->mutable_endorsement() = ledger::endorse(identity_, id, *answer);
  outbox_.send(from, message);
  return {};
}

void Peer::on_refusal(NodeId from, const pb::Message::Refuse& refusal, Instant now) {
  if (ledger_.config().peer(from) != nullptr) {
    proposer_.on_refusal(from, refusal);
  } else if (const auto handles = submitter_.refused(from, refusal.id())) {
    if (log::worth_a_line(++refusals_))
      log::warn("an orderer refused a transaction: {:.200}", refusal.detail());
    schedule_.retry(*handles, now + kRetryDelay);
  } else {
    upkeep_.resubmitter().refused(refusal.id(), refusal.detail());
  }
}

Result<void> Peer::commit(const ledger::Extension& extension, Instant now) {
  const pb::BlockOutcome outcome = BBOX_TRY(ledger_.commit(extension));
  if (extension.tip.config_height == extension.tip.height) {
    log::info("configuration {} is in force from block {}", extension.tip.config->sequence,
              extension.tip.height);
    // Signatures gathered so far may no longer count.
    proposer_.abandon(now);
    BBOX_TRY(find_self());
    return keyring_.follow();
  }

  for (const pb::Alarm& alarm : outcome.alarms()) BBOX_TRY(report(alarm));
  bool sensors_changed = false;
  int position = 0;
  for (const auto& transaction : extension.block.transactions) {
    const pb::TransactionOutcome& result = outcome.transactions(position++);
    if (!transaction) continue;
    BBOX_TRY(settle(*transaction, result, now));
    if (result.reason() != pb::VALID || !transaction->payload().has_sensors()) continue;
    sensors_changed = true;
    const pb::SensorChanges& changes = transaction->payload().sensors();
    if (changes.has_transfer() && changes.transfer().to() == witness_.group().name)
      BBOX_TRY(take_over(changes, now));
  }
  if (!sensors_changed) return {};
  BBOX_TRY(keyring_.follow());
  return intake_.reconsider(now);
}

Result<void> Peer::report(const pb::Alarm& alarm) {
  if (head_at_start_ && ledger_.tip().height > *head_at_start_) ++alarms_.at(alarm.kind());
  const ledger::Sensor& sensor = *ledger_.registry().find(SensorId::read(alarm.sensor()));
  const std::vector<ledger::Version> versions = BBOX_TRY(
      ledger::if_available(ledger_.history().versions(sensor, alarm.index(), alarm.index())));
  std::string payloads;
  for (const ledger::Version& version : versions)
    payloads += fmt::format(" \"{}\"", version.payload());
  log::warn("alarm: {} at reading {} of {}, in block {}:{}", ledger::name_of(alarm.kind()),
            sensor.offset + alarm.index(), sensor.full_name(), ledger_.tip().height, payloads);
  return {};
}

// The ledger has the sensor's chain as far as it was committed, and the envelope has any later key
// that its former group heard. A peer that joined later has none, as if it had missed that frame.
Result<void> Peer::take_over(const pb::SensorChanges& transfer, Instant now) {
  const SensorId id = SensorId::read(transfer.sensor());
  const auto state = ledger::open_handover(id, transfer.transfer().envelopes(),
                                           BoxOpener::of(identity_.private_key()));
  if (!state) return {};
  uint32_t hashes_left = ledger::kMaxHashesPerTransaction;
  for (const pb::HandedState::Chain& handed : state->chains()) {
    const ledger::Sensor* chain =
        ledger_.registry().find(SensorId::from(handed.sensor()).value_or(SensorId()));
    const Anchor newest{handed.newest_index(),
                        ChainKey::from(handed.newest_key()).value_or(ChainKey())};
    if (chain == nullptr || chain->group != witness_.group().name ||
        BBOX_TRY(intake_.check_key(*chain, newest, hashes_left, now)) != pb::VALID) {
      log::warn("{} handed over sensor {} with a state that does not verify", transfer.group(),
                id.hex());
      return {};
    }
    keys_.take_over(*chain, newest);
  }
  log::info("took over sensor {} from {}", id.hex(), transfer.group());
  return {};
}

Result<void> Peer::settle(const ledger::Transaction& transaction,
                          const pb::TransactionOutcome& outcome, Instant now) {
  auto handles = submitter_.committed(transaction.id());
  if (!handles) handles = proposer_.committed(transaction.id());
  if (outcome.reason() == pb::VALID && transaction.payload().has_readings()) {
    const std::vector<SpoolHandle> endorsed = endorser_.take_frames_of(transaction.id());
    BBOX_TRY(Settlement(transaction, ledger_.config(), witness_)
                 .apply(outcome, handles.has_value(), handles ? *handles : endorsed, spool_,
                        schedule_, now));
  }
  if (handles) schedule_.retry(*handles, now + kRetryDelay);
  return {};
}

Result<net::StateMachine::Output> Peer::step(Now now) {
  last_step_ = now.instant;
  schedule_.tick(now.instant);
  arrivals_.tick(now.instant);
  rates_.update(now.instant, ledger_.readings());
  BBOX_TRY(upkeep_.advance(neighbours_.linked(), links_due_, now, outbox_));
  if (upkeep_.take_jump()) BBOX_TRY(on_new_ledger(now.instant));
  exchange_blocks(now);
  BBOX_TRY(intake_.advance(store_, now.instant));
  Instant next_step = spool_.can_refill() ? now.instant : now.instant + kTick;
  if (self_ != nullptr) {
    const bool ready = ready_to_propose(now.instant);
    const auto has_room = [&] {
      const Pipeline busy = pipeline();
      return busy.transactions < kPipelineDepth && busy.frames < kPipelineFrames &&
             schedule_.window_is_open(busy);
    };
    if (ready) proposer_.rescue_overtaken();
    while (ready && has_room() &&
           BBOX_TRY(proposer_.start_round(reachability(), pipeline(), now.instant))) {
    }
    for (Endorsed& endorsed : proposer_.advance(reachability(), now.instant, outbox_))
      submitter_.add(std::move(endorsed));
    if (witness_.caught_up(now.instant))
      BBOX_TRY(key_sharer_.advance(reachability(), now.instant, submitter_));
    if (ready) claimer_.advance(self_->id, now.instant, submitter_);
    if (!upkeep_.forked()) submitter_.advance(deliver_client_.orderers(), now.instant, outbox_);
    if (ready) BBOX_TRY(resubmit_abandoned(now.instant));
    if (ready && has_room())
      next_step =
          std::min(next_step, schedule_.next_due(pipeline(), now.instant).value_or(next_step));
  }
  const bool owed = owes_a_sync_;
  BBOX_TRY(save_spool(now.instant, false));
  // The host has acknowledgements to send.
  if (owed && !owes_a_sync_) next_step = now.instant;
  spool_watch_.update(
      spool_, witness_.group().agreement + commit_interval() + ledger_.config().block_timeout,
      now.instant);
  next_step = std::min(next_step, intake_.next_work().value_or(next_step));
  next_step = std::min(next_step, sync_due().value_or(next_step));
  return Output{outbox_.take(), next_step};
}

void Peer::exchange_blocks(Now now) {
  const Height due = deliver_client_.vouched_height();
  const bool forked = upkeep_.forked();
  neighbours_.announce(upkeep_, deliver_client_.leader() && ledger_.tip().height >= due, now,
                       outbox_);
  if (self_ != nullptr)
    deliver_client_.set_relays(self_->id, neighbours_.relays_for(*self_, ledger_.config()));
  const bool led = deliver_client_.leader().has_value();
  deliver_client_.maintain(ledger_.tip(),
                           takes_blocks(now.instant) ? std::optional(due) : std::nullopt,
                           now.instant, outbox_);
  // Only now has it forgotten what the orderers said before a pause.
  const bool follows = led && deliver_client_.leader() && !forked;
  witness_.follow(follows ? std::optional(due) : std::nullopt, now.instant);
  if (!forked) deliver_server_.pump(ledger_.chain(), outbox_);
}

std::optional<Height> Peer::height_of(NodeId node) const {
  if (self_ != nullptr && node == self_->id) return ledger_.tip().height;
  const auto height = neighbours_.height_of(node);
  return height ? height : deliver_client_.height_of(node);
}

FrameCounts Peer::frames() const {
  FrameCounts counts = intake_.counts();
  counts.at(static_cast<size_t>(Verdict::below_floor)) += proposer_.given_up_below_floor();
  return counts;
}

Pipeline Peer::pipeline() const {
  Pipeline both;
  proposer_.count(both);
  submitter_.count(both);
  return both;
}

// While nothing can commit, frames wait in the spool. If their turns ran out meanwhile, every peer
// of the group would propose them all at once, so the turns start when the wait ends.
bool Peer::ready_to_propose(Instant now) {
  if (reachability_changed_)
    policy_within_reach_ = reachability().could_meet_policy(reachability().endorsers());
  leader_since_ = deliver_client_.leader() ? leader_since_.value_or(now) : std::optional<Instant>();
  // After a restart, much of the spool may be in blocks that this peer has yet to see.
  const bool ready = leader_since_ && policy_within_reach_ && upkeep_.clock().settled() &&
                     !upkeep_.forked() &&
                     (ready_since_ || ledger_.tip().height >= deliver_client_.vouched_height() ||
                      now - *leader_since_ > kLongestCatchUp);
  const bool replan = std::exchange(reachability_changed_, false) || (ready && !ready_since_);
  ready_since_ = ready ? ready_since_.value_or(now) : std::optional<Instant>();
  if (replan && ready_since_)
    schedule_.replan(self_->id, reachability().group_peers(), *ready_since_);
  return ready;
}

// Steps cost about the same for few frames as for many. At a plant's ordinary rates a reading waits
// far longer for its transaction than for the step that will sync it. Under heavy load it waits for
// company.
size_t Peer::bytes_that_can_wait(bool has_frames, Instant now) const {
  constexpr size_t kFewFrames = 2 << 10;
  constexpr Duration kWaitUnderLoad = 8ms;
  if (commit_interval() < 4 * kSyncInterval) return 0;
  if (const uint64_t load = arrivals_.frames_a_second(); load >= 2 * Schedule::kHeavyLoad)
    return load * kUsualFrame / (1s / kWaitUnderLoad);
  const bool sync_is_coming = unsynced_since_ ? sync_due() > now : has_frames;
  return sync_is_coming ? kFewFrames : 0;
}

Result<void> Peer::save_spool(Instant now, bool at_once) {
  ledger::Batch batch;
  // An acknowledged frame may repeat one whose sync has only been started.
  const bool news = intake_.save(batch, now, at_once) || (owes_a_sync_ && sync_unfinished_);
  const Instant arrived = std::exchange(unsaved_since_, std::nullopt).value_or(now);
  // A peer that is behind must not fall further behind by syncing more often.
  if (news && !unsynced_since_) unsynced_since_ = std::max(arrived, last_sync_);
  if (!batch.changes.empty()) BBOX_TRY(store_.write(std::move(batch)));
  if (at_once || sync_due().value_or(Instant::max()) <= now) {
    sync_unfinished_ = !at_once && !owes_a_sync_ && arrivals_.frames_a_second() >= kTooBusyToWait;
    BBOX_TRY(sync_unfinished_ ? store_.start_sync() : store_.sync());
    unsynced_since_.reset();
    last_sync_ = now;
  }
  if (!unsynced_since_) owes_a_sync_ = false;
  return {};
}

std::optional<Instant> Peer::sync_due() const {
  if (!unsynced_since_) return std::nullopt;
  return owes_a_sync_ ? last_sync_ + kAcknowledgeInterval : *unsynced_since_ + kSyncInterval;
}

Result<void> Peer::flush(Instant now) {
  BBOX_TRY(save_spool(now, true));
  return ledger_.checkpoint();
}

}  // namespace bbox::peer

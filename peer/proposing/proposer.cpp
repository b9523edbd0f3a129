#include "peer/proposing/proposer.h"

#include <algorithm>

#include "core/log.h"
#include "core/prefetch.h"
#include "core/repeat.h"
#include "ledger/blocks/messages.h"

namespace bbox::peer {
namespace {

// A refusal most often means that the endorser has yet to commit a block.
constexpr Duration kRetryAfterRefusal = 100ms;
constexpr Duration kAskRefuserAgainAfter = 25ms;
constexpr Duration kRetryWhenCostly = 10ms;

}  // namespace

void Proposer::rescue_overtaken() {
  const Height snapshot = ledger_.snapshots().open();
  if (std::exchange(rescued_at_, snapshot) == snapshot) return;
  for (SpooledFrame& held : spool_.all()) {
    const ledger::Sensor* sensor = ledger_.registry().find(held.frame().sensor());
    if (sensor != nullptr && held.frame().index() <= sensor->next_floor) schedule_.rescue(held);
  }
}

Result<bool> Proposer::start_round(const Reachability& reachability, const Pipeline& pipeline,
                                   Instant now) {
  std::vector<SpoolHandle> handles = schedule_.take(kMaxBatchBytes, pipeline, now);
  BBOX_TRY(drop_unwanted(handles));
  const std::vector<ledger::Run> bridges = keep_affordable(handles, reachability.self.group, now);
  if (handles.empty() && bridges.empty()) return false;

  ledger::ReadingBatch batch{reachability.self.id, {}, {}};
  batch.runs.reserve(handles.size());
  batch.readings.reserve(handles.size());
  pb::Statement statement;
  statement.set_peer(reachability.self.id.value);
  for (const SpoolHandle& handle : handles) {
    spool_.prefetch(stretch_at(handles, handle));
    const SpooledFrame& held = *spool_.find(handle);
    const Frame frame = held.frame();
    const ledger::Sensor& sensor = *ledger_.registry().find(frame.sensor());
    ledger::add_testimony(witness_.of_heard(sensor, frame.index(), held.hearing, now),
                          batch.readings.size(), witness_.gives_proofs(), statement);
    batch.add(frame, clock_.correct(held.hearing.received, now));
  }
  for (ledger::Run run : bridges) {
    run.first = run.end = batch.readings.size();
    batch.runs.push_back(run);
  }
  pb::Payload payload;
  payload.set_version(ledger_.config().rules);
  if (ledger_.snapshots().open() != Height()) payload.set_made_at(ledger_.tip().height.value);
  *payload.mutable_readings() = batch.pack();
  ledger::TransactionDraft draft(std::move(payload), nonces_.bytes(ledger::kNonceSize));
  draft.add(ledger::endorse(identity_, draft.id(), statement));

  SharedBytes proposal = ledger::propose_message(draft.bytes());
  rounds_.push_back({std::move(draft),
                     std::move(proposal),
                     std::move(handles),
                     now,
                     {reachability.self.id},
                     {},
                     {}});
  return true;
}

// A version that lacked this peer's word may have been proven meanwhile.
Result<void> Proposer::drop_unwanted(std::vector<SpoolHandle>& handles) {
  std::vector<SpoolHandle> wanted;
  wanted.reserve(handles.size());
  for (const SpoolHandle handle : handles) {
    SpooledFrame& held = *spool_.find(handle);
    if (!held.plan.committed || BBOX_TRY(witness_.is_wanted(held.frame(), held.hearing))) {
      wanted.push_back(handle);
    } else {
      spool_.erase(held);
    }
  }
  handles = std::move(wanted);
  return {};
}

// Leaves for later the frames whose chains would cost more hashes than a transaction may ask. Gives
// runs with no readings, each of which brings such a chain nearer to its frames.
std::vector<ledger::Run> Proposer::keep_affordable(std::vector<SpoolHandle>& handles,
                                                   std::string_view group, Instant now) {
  std::vector<SpoolHandle> kept;
  std::vector<SpoolHandle> postponed;
  std::vector<ledger::Run> bridges;
  uint32_t left = ledger::kMaxHashesPerTransaction;
  uint32_t this_run = 0;
  uint32_t below = 0;
  std::optional<SensorId> previous;
  for (const SpoolHandle& handle : handles) {
    spool_.prefetch(stretch_at(handles, handle));
    ledger_.registry().prefetch(stretch_at(handles, handle), [&](SpoolHandle coming) {
      return spool_.find(coming)->frame().sensor();
    });
    SpooledFrame& held = *spool_.find(handle);
    const Frame frame = held.frame();
    const auto sensor =
        ledger_.registry().admit(frame.sensor(), group, frame.flags(), frame.index());
    if (!sensor) {
      if (!held.plan.committed && sensor.error() == pb::BELOW_FLOOR) ++below_floor_;
      if (!held.plan.committed && log::worth_a_line(++given_up_)) {
        log::warn("gave up reading {} of sensor {} as {} ({} so far)", frame.index(),
                  frame.sensor().hex(), ledger::name_of(sensor.error()), given_up_);
      }
      spool_.erase(held);
      continue;
    }
    const bool first = std::exchange(previous, frame.sensor()) != frame.sensor();
    if (first) left -= std::exchange(this_run, 0);
    if (first) below = 0;
    const uint32_t newest = (*sensor)->newest.index;
    const uint32_t cost = frame.index() > newest ? frame.index() - newest
                                                 : std::min(newest - frame.index(),
                                                            ledger::History::kMilestoneSpacing);
    const uint32_t look_up = ledger::cost_of_old_reading(frame.index(), below, newest);
    if (uint64_t{std::max(cost, this_run)} + look_up <= left) {
      kept.push_back(handle);
      this_run = std::max(cost, this_run);
      left -= look_up;
      below = frame.index();
      continue;
    }
    postponed.push_back(handle);
    if (!first || cost <= ledger::kMaxHashesPerTransaction) continue;
    if (const auto run = bridge(**sensor, frame.anchor(), left, now)) {
      bridges.push_back(*run);
      left -= run->anchor.index - newest;
    }
  }
  schedule_.retry(postponed, now + kRetryWhenCostly);
  handles = std::move(kept);
  return bridges;
}

std::optional<ledger::Run> Proposer::bridge(const ledger::Sensor& sensor, const Anchor& goal,
                                            uint32_t reach, Instant now) {
  std::erase_if(bridges_,
                [&](const auto& entry) { return now - entry.second.second > kRepeatAfter; });
  const auto last = bridges_.find(sensor.id());
  if (last != bridges_.end() && last->second.first > sensor.newest.index) return std::nullopt;
  const auto waypoint = gap_verifier_.waypoint(sensor.id(), sensor.newest, goal, reach);
  if (!waypoint) return std::nullopt;
  bridges_[sensor.id()] = {waypoint->index, now};
  return ledger::Run{sensor.id(), sensor.flags, *waypoint};
}

Proposer::Round* Proposer::round_awaiting(NodeId from, ByteView id) {
  const auto round =
      std::ranges::find(rounds_, id, [](const Round& open) { return open.draft.id().view(); });
  return round == rounds_.end() || round->answered(from) ? nullptr : &*round;
}

void Proposer::on_endorsement(NodeId from, const pb::Message::Endorse& answer) {
  Round* round = round_awaiting(from, answer.id());
  if (round == nullptr) return;
  const auto statement = ledger::check_endorsement(answer.endorsement(), round->draft.id(),
                                                   ledger_.config(), identity_.network());
  if (!statement || NodeId{statement->peer()} != from) {
    round->refusers.insert(from);
    return;
  }
  round->draft.add(answer.endorsement());
  round->signers.push_back(from);
}

void Proposer::on_refusal(NodeId from, const pb::Message::Refuse& answer) {
  Round* round = round_awaiting(from, answer.id());
  if (round == nullptr) return;
  round->refusers.insert(from);
  if (log::worth_a_line(++refusals_))
    log::warn("node {} would not endorse: {:.200}", from, answer.detail());
}

std::optional<std::vector<SpoolHandle>> Proposer::committed(const Digest& id) {
  const auto round =
      std::ranges::find(rounds_, id, [](const Round& open) { return open.draft.id(); });
  if (round == rounds_.end()) return std::nullopt;
  std::vector<SpoolHandle> handles = std::move(round->handles);
  rounds_.erase(round);
  return handles;
}

void Proposer::disconnected(NodeId peer) {
  for (Round& round : rounds_) round.asked.erase(peer);
}

std::vector<Endorsed> Proposer::advance(const Reachability& reachability, Instant now,
                                        Outbox& outbox) {
  std::vector<Endorsed> endorsed;
  if (rounds_.empty()) return endorsed;
  const std::vector<NodeId> group_peers = reachability.group_peers();
  const std::vector<NodeId> everyone = reachability.endorsers();
  const bool fellows_suffice = reachability.could_meet_policy(group_peers);
  const Duration agreement = reachability.group().agreement;

  std::vector<Round> open;
  size_t queued = 0;
  for (Round& round : rounds_) {
    const auto answered = [&](NodeId peer) { return round.answered(peer); };
    const Duration age = now - round.started;
    const bool overdue = age >= agreement;
    if (!overdue) forget_refusals(round, group_peers, now);
    const auto signs = [&](NodeId peer) { return std::ranges::count(round.signers, peer) != 0; };
    if ((overdue || std::ranges::all_of(group_peers, signs)) &&
        reachability.config.policy_met(reachability.self, round.signers)) {
      endorsed.push_back(
          {round.draft.id(), round.draft.bytes(), std::move(round.handles), round.started});
    } else if (overdue && !round.refusers.empty() &&
               (std::ranges::all_of(everyone, answered) || age > agreement + kRepeatAfter)) {
      schedule_.retry(round.handles, now + kRetryAfterRefusal);
    } else {
      queued += round.proposal->size();
      // Other groups are troubled only for places that its own peers cannot or will not fill.
      ask(round, fellows_suffice && !overdue ? group_peers : everyone, queued, now, outbox);
      open.push_back(std::move(round));
    }
  }
  rounds_ = std::move(open);
  return endorsed;
}

// A refusal holds no statement, and that peer's may be the one objection. So it is asked again.
void Proposer::forget_refusals(Round& round, std::span<const NodeId> peers, Instant now) {
  for (const NodeId peer : peers) {
    const auto asked = round.asked.find(peer);
    if (asked != round.asked.end() && now - asked->second >= kAskRefuserAgainAfter &&
        round.refusers.erase(peer) != 0)
      round.asked.erase(asked);
  }
}

void Proposer::ask(Round& round, std::span<const NodeId> peers, size_t queued, Instant now,
                   Outbox& outbox) {
  for (const NodeId peer : peers) {
    const auto [asked, first_time] = round.asked.try_emplace(peer, now);
    const Duration wait = wait_before_repeat(queued, asked->second - round.started);
    if (round.answered(peer) || (!first_time && now - asked->second < wait)) continue;
    asked->second = now;
    outbox.send(peer, round.proposal);
  }
}

void Proposer::abandon(Instant retry_at) {
  for (const Round& round : std::exchange(rounds_, {})) schedule_.retry(round.handles, retry_at);
}

}  // namespace bbox::peer

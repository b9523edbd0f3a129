#include "peer/proposing/endorser.h"

#include <algorithm>

#include "core/prefetch.h"

namespace bbox::peer {
namespace {

constexpr double kHashesPerSecond = 16.0 * ledger::kMaxHashesPerTransaction;
// Hashes that end in a refusal count so many times.
constexpr double kFailurePenalty = 16;

bool repeats_a_sensor(const ledger::ReadingBatch& batch) {
  std::vector<uint64_t> ids;
  ids.reserve(batch.runs.size());
  for (const ledger::Run& run : batch.runs)
    ids.push_back(read_big_endian<uint64_t>(run.sensor.view()));
  if (!std::ranges::is_sorted(ids)) std::ranges::sort(ids);
  return std::ranges::adjacent_find(ids) != ids.end();
}

}  // namespace

Result<Endorser::Answer> Endorser::review(const ledger::Transaction& proposal, NodeId from,
                                          Instant now) {
  const auto proposer = check_proposer(proposal, from);
  if (!proposer) return Answer(proposer.error());

  TokenBucket& credit = credit_.try_emplace(from, kHashesPerSecond, kHashesPerSecond).first->second;
  if (!credit.open(now))
    return Answer(
        ledger::refuse(pb::TOO_COSTLY, "this peer's proposals have cost too many hashes"));

  const ledger::ReadingBatch& batch = proposal.readings();
  if (repeats_a_sensor(batch))
    return Answer(ledger::refuse(pb::MALFORMED, "the proposal has two runs of one sensor"));
  uint32_t hashes_left = ledger::kMaxHashesPerTransaction;
  Comparison comparison;
  comparison.same.reserve(batch.readings.size());
  comparison.statement.set_peer(witness_.self().value);
  for (const ledger::Run& run : batch.runs) {
    ledger_.registry().prefetch(stretch_at(batch.runs, run), &ledger::Run::sensor);
    spool_.prefetch(batch, stretch_at(batch.runs, run));
    const pb::Reason reason =
        BBOX_TRY(review_run(batch, run, (*proposer)->group, hashes_left, now, comparison));
    if (reason != pb::VALID) {
      credit.spend(kFailurePenalty * (ledger::kMaxHashesPerTransaction - hashes_left), now);
      return Answer(ledger::refuse(reason, "sensor {} at index {}: {}", run.sensor.hex(),
                                   run.anchor.index, ledger::name_of(reason)));
    }
  }
  credit.spend(ledger::kMaxHashesPerTransaction - hashes_left, now);

  for (const SpoolHandle handle : comparison.same) {
    if (SpooledFrame* held = spool_.find(handle)) schedule_.defer(*held, now);
  }
  for (const SpoolHandle handle : comparison.contradicted) {
    if (SpooledFrame* held = spool_.find(handle)) schedule_.expedite(*held, now);
  }
  if (endorsed_.size() == kRememberedProposals) endorsed_.pop_front();
  endorsed_.emplace_back(proposal.id(), std::move(comparison.same));
  return Answer(std::move(comparison.statement));
}

std::vector<SpoolHandle> Endorser::take_frames_of(const Digest& id) {
  const auto found =
      std::ranges::find_if(endorsed_, [&](const auto& it) { return it.first == id; });
  if (found == endorsed_.end()) return {};
  std::vector<SpoolHandle> frames = std::move(found->second);
  endorsed_.erase(found);
  return frames;
}

Result<pb::Reason> Endorser::review_run(const ledger::ReadingBatch& batch, const ledger::Run& run,
                                        const std::string& group, uint32_t& hashes_left,
                                        Instant now, Comparison& comparison) {
  const auto sensor = ledger_.registry().admit(run.sensor, group, run.flags, run.anchor.index);
  if (!sensor) return sensor.error();
  // A spooled frame's key has been checked and learnt, and is news only to frames that wait.
  const SpooledFrame* heard = spool_.first_version(run.sensor, run.anchor.index);
  const bool known = heard != nullptr && intake_.waiting() == 0 &&
                     ChainKey::read(heard->frame().key()) == run.anchor.key;
  if (!known) {
    const pb::Reason reason = BBOX_TRY(intake_.check_key(**sensor, run.anchor, hashes_left, now));
    if (reason != pb::VALID) return reason;
  }
  // Validation takes no notice of what another group says of a reading.
  if (group == witness_.group().name) compare(batch, run, **sensor, now, comparison);
  if (!known) keys_.learn(**sensor, run.anchor);
  return pb::VALID;
}

void Endorser::compare(const ledger::ReadingBatch& batch, const ledger::Run& run,
                       const ledger::Sensor& sensor, Instant now, Comparison& comparison) {
  for (size_t i = run.first; i < run.end; ++i) {
    const ledger::Reading& reading = batch.readings[i];
    ledger::Testimony testimony;
    if (const SpooledFrame* held = spool_.find(run.sensor, reading.index, reading.content)) {
      testimony = witness_.of_heard(sensor, reading.index, held->hearing, now);
      comparison.same.push_back(held->handle);
    } else {
      comparison.same.emplace_back();
      testimony.stance =
          witness_.of_unheard(sensor, reading,
                              {.newest = keys_.newest(sensor).index,
                               .key_pending = intake_.key_pending(sensor, reading.index),
                               .frames_on_disk = spool_.has_frames_on_disk_only()},
                              now);
      for (const SpooledFrame* other = spool_.first_version(run.sensor, reading.index);
           other != nullptr; other = spool_.next_version(*other))
        comparison.contradicted.push_back(other->handle);
    }
    ledger::add_testimony(testimony, i, witness_.gives_proofs(), comparison.statement);
  }
}

Result<const msp::Node*, ledger::Refusal> Endorser::check_proposer(
    const ledger::Transaction& proposal, NodeId from) const {
  if (!proposal.payload().has_readings() || proposal.endorsements().size() != 1) {
    return ledger::refuse(pb::MALFORMED,
                          "a proposal is a batch of readings with its proposer's endorsement");
  }
  BBOX_TRY(ledger::check_rules_of_readings(proposal, ledger_.config()));
  const pb::Statement statement = BBOX_TRY(ledger::check_endorsement(
      proposal.endorsements().Get(0), proposal.id(), ledger_.config(), ledger_.tip().network));
  if (NodeId{statement.peer()} != from || proposal.readings().proposer != from) {
    return ledger::refuse(pb::UNAUTHORISED, "the proposal is not its sender's own");
  }
  return ledger_.config().peer(from);
}

}  // namespace bbox::peer

#include "peer/proposing/settlement.h"

#include "core/prefetch.h"

namespace bbox::peer {

Settlement::Settlement(const ledger::Transaction& transaction, const msp::Config& config,
                       const Witness& witness)
    : batch_(transaction.readings()),
      witness_(witness),
      jury_(config, config.peer(batch_.proposer)->group) {
  for (const pb::Endorsement& endorsement : transaction.endorsements()) {
    auto statement = decode<pb::Statement>(endorsement.statement()).value_or(pb::Statement());
    if (config.peer({statement.peer()})->group != config.peer(batch_.proposer)->group) continue;
    if (statement.peer() == witness.self().value) own_ = statement;
    statements_.push_back(std::move(statement));
  }
}

Result<void> Settlement::apply(const pb::TransactionOutcome& outcome, bool own,
                               std::span<const SpoolHandle> known, Spool& spool, Schedule& schedule,
                               Instant now) {
  std::vector<pb::Reason> reasons(batch_.readings.size(), pb::VALID);
  for (const auto& refused : outcome.refused_readings())
    reasons[refused.position()] = refused.reason();
  std::optional<Instant> latest;
  for (const ledger::Run& run : batch_.runs) {
    if (known.empty()) spool.prefetch(batch_, stretch_at(batch_.runs, run));
    for (size_t i = run.first; i < run.end; ++i) {
      // Another peer's failure says nothing about this peer's copy. A run is refused whole, so its
      // readings are tried again, and the proposer drops those that are at fault.
      const bool committed = reasons[i] == pb::VALID || reasons[i] == pb::DUPLICATE;
      const bool hopeless = reasons[i] == pb::SUPERSEDED || reasons[i] == pb::TOO_MANY_VERSIONS;
      SpooledFrame* held = frame_of(run, i, known, spool);
      if (held == nullptr || (!committed && !(own && hopeless))) continue;
      latest = std::max(latest, std::optional(held->plan.heard));
      if (committed && BBOX_TRY(lacks_own_word(*held, i, reasons[i]))) {
        held->plan.committed = true;
        held->plan.held_back = held->plan.awaits_gap;
      } else {
        spool.erase(*held);
      }
    }
  }
  if (latest && !own) schedule.committed_by(batch_.proposer, *latest, now);
  return {};
}

SpooledFrame* Settlement::frame_of(const ledger::Run& run, size_t position,
                                   std::span<const SpoolHandle> known, Spool& spool) const {
  if (position < known.size()) {
    if (position % kStretch == 0)
      spool.prefetch_to_erase(known.subspan(position, std::min(kStretch, known.size() - position)));
    if (SpooledFrame* held = spool.find(known[position])) return held;
  }
  const ledger::Reading& reading = batch_.readings[position];
  return spool.find(run.sensor, reading.index, reading.content);
}

// Only the last step costs a look-up.
Result<bool> Settlement::lacks_own_word(const SpooledFrame& held, size_t position,
                                        pb::Reason reason) {
  if (!witness_.gives_proofs()) return false;
  const auto [heard, stance] = ledger::testimony_at(own_, position);
  const bool can_decide = held.hearing.decided || held.plan.awaits_gap;
  if (heard && (stance != ledger::Stance::abstains || !can_decide)) return false;
  if (reason == pb::VALID) {
    const bool sealed = !batch_.readings[position].content.seal.empty();
    ledger::Jury::open(scratch_, sealed, /*overtaken=*/true);
    jury_.add(statements_, position, scratch_);
    if (!ledger::lacks(scratch_, sealed, witness_.self(), {held.hearing.timing})) return false;
  }
  return witness_.is_wanted(held.frame(), held.hearing);
}

}  // namespace bbox::peer

// Proof that a primary has proposed two blocks for one height: found, kept and passed on.
#include "consensus/pbft/pbft.h"
#include "core/log.h"

namespace bbox::consensus::pbft {
namespace {

bool contradict(const Ballot& one, const Ballot& other) {
  return one.view == other.view && one.height == other.height && one != other;
}

}  // namespace

// `known` is signed by the primary, and `other` may be.
void Pbft::compare(const Proposal& known, const Proposal& other) {
  if (!contradict(known.ballot, other.ballot)) return;
  if (!committee_.proves(other)) return drop("bad_signature");
  const Ballot& ballot = known.ballot;
  if (ballot.view == log_.view()) suspect("it has proposed two blocks for one height");

  const msp::Node& culprit = committee_.primary(ballot.view);
  if (log_.evidence().contains(culprit.id)) return;
  log::error(
      "{} has signed two proposals for block {} in view {}; revoke it. /v1/status has the proof",
      culprit.name, ballot.height, ballot.view);
  pb::PbftMessage message;
  pb::PbftEquivocation& proof = *message.mutable_equivocation();
  *proof.mutable_first() = encode(known);
  *proof.mutable_second() = encode(other);
  if (committee_.voter(self_) != nullptr) broadcast(message);
  proof.set_era(committee_.era());
  proof.set_name(culprit.name);
  proof.set_key(culprit.key.copy());
  log_.keep(culprit.id, proof);
}

void Pbft::on_equivocation(const pb::PbftEquivocation& proof) {
  const Proposal first = parse(proof.first());
  const Proposal second = parse(proof.second());
  if (!contradict(first.ballot, second.ballot) || !committee_.proves(first))
    return drop("bad_certificate");
  compare(first, second);
}

Report Pbft::report() const {
  Report report{dropped_, {}};
  for (const auto& [culprit, proof] : log_.evidence()) {
    const auto proposal = [&, era = proof.era()](const pb::PbftProposal& message) {
      const auto [ballot, signature] = parse(message);
      return Equivocation::SignedProposal{ballot.hash, prepare_subject(era, ballot), signature};
    };
    const Ballot ballot = parse(proof.first().ballot());
    report.equivocations.push_back({proof.name(),
                                    PublicKey::from(proof.key()).value_or(PublicKey()),
                                    ballot.view.value,
                                    ballot.height,
                                    {proposal(proof.first()), proposal(proof.second())}});
  }
  return report;
}

}  // namespace bbox::consensus::pbft

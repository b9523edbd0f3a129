#include "tests/simulation/lying_peers.h"

#include "ledger/blocks/statement.h"
#include "tests/support/fixtures.h"

namespace bbox::test {

using ledger::Stance;
using ledger::Timing;

std::vector<bool> LyingPeers::truths_in(const ledger::Transaction& proposal) const {
  const ledger::ReadingBatch& batch = proposal.readings();
  std::vector<bool> truths;
  for (const ledger::Run& run : batch.runs) {
    for (size_t i = run.first; i < run.end; ++i)
      truths.push_back(log_.is_true(
          VersionId::of(run.sensor, batch.readings[i].index, batch.readings[i].content)));
  }
  return truths;
}

pb::Endorsement LyingPeers::endorsement_by(const std::string& liar,
                                           const ledger::Transaction& proposal) {
  const std::array<ledger::Testimony, 4> doubts{{{Timing::late, Stance::objects},
                                                 {Timing::behind_window, Stance::objects},
                                                 {std::nullopt, Stance::objects},
                                                 {Timing::in_time, Stance::abstains}}};
  pb::Statement statement;
  statement.set_peer(cluster_.network().id(liar).value);
  size_t position = 0;
  for (const bool is_true : truths_in(proposal)) {
    ledger::add_testimony(is_true ? doubts.at(cluster_.random().below(doubts.size()))
                                  : ledger::Testimony{Timing::in_time},
                          position++, true, statement);
  }
  ++tally_["lying statements"];
  return ledger::endorse(cluster_.network().identity(liar), proposal.id(), statement);
}

Bytes LyingPeers::as_submitted_by(const std::string& liar, const Bytes& transaction) {
  const ledger::Transaction parsed = must(ledger::Transaction::parse(transaction));
  const std::vector<bool> truths = truths_in(parsed);
  // Each other endorser, by how much it would spoil: with an objection to a fake, or as the witness
  // of a true reading.
  std::multimap<int, const pb::Endorsement*> others;
  for (const pb::Endorsement& endorsement : parsed.endorsements()) {
    const auto statement = must(decode<pb::Statement>(endorsement.statement()));
    int harm = 0;
    for (size_t i = 0; i < truths.size(); ++i) {
      const auto [heard, stance] = ledger::testimony_at(statement, i);
      if (truths[i] ? heard == Timing::in_time : stance != Stance::vouches) ++harm;
    }
    if (statement.peer() != cluster_.network().id(liar).value) others.emplace(harm, &endorsement);
  }

  auto envelope = must(decode<pb::Transaction>(transaction));
  envelope.clear_endorsements();
  *envelope.add_endorsements() = endorsement_by(liar, parsed);
  const msp::Config& config = cluster_.config();
  std::vector<NodeId> signers{cluster_.network().id(liar)};
  for (const auto& [harm, endorsement] : others) {
    if (harm > 0 && config.policy_met(*config.node(liar), signers)) {
      ++tally_["endorsements dropped by a proposer"];
      continue;
    }
    *envelope.add_endorsements() = *endorsement;
    signers.push_back({must(decode<pb::Statement>(endorsement->statement())).peer()});
  }
  return envelope.SerializeAsString();
}

}  // namespace bbox::test

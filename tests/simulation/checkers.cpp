#include "tests/simulation/checkers.h"

#include "core/proto/pbft.pb.h"
#include "core/proto/raft.pb.h"
#include "ledger/blocks/authorise.h"
#include "orderer/proposal_validator.h"
#include "tests/support/fixtures.h"

namespace bbox::test {

void LedgerChecker::forbid(const Bytes& transaction) {
  forbidden_.insert(must(ledger::Transaction::parse(transaction)).id());
}

// Blocks are chained, so a ledger whose head is in the history is a prefix of it.
void LedgerChecker::check(const std::string& node) {
  const ledger::Chain& chain = cluster_.chain(node);
  while (tips_.size() <= chain.tip().height.value) {
    const ledger::Block block = must(chain.block_at({tips_.size()}));
    require(block.header.previous == tips_.back().hash, "{} has forked below block {}", node,
            block.header.height);
    extend(block);
  }
  require(tips_[chain.tip().height.value].hash == chain.tip().hash,
          "{} has another block {} than was committed", node, chain.tip().height);
}

void LedgerChecker::extend(const ledger::Block& block) {
  const ledger::Tip& tip = tips_.back();
  const Height height = block.header.height;
  for (const auto& parsed : block.transactions) {
    const ledger::Transaction transaction = must(parsed);
    require(!forbidden_.contains(transaction.id()) &&
                ledger::authorise(transaction, *tip.config, tip.network),
            "block {} holds an unauthorised transaction", height);
    require(ordered_.insert(transaction.id()).second, "block {} repeats a transaction", height);
  }
  const auto now = cluster_.network().genesis().tip.time + cluster_.elapsed();
  require(block.header.time < now + 2 * orderer::ProposalValidator::kClockTolerance,
          "block {} is from the future", height);

  const ledger::Tip next = must(tip.extend(block)).tip;
  ++tally_["blocks"];
  if (next.config != tip.config) ++tally_["reconfigurations"];
  tips_.push_back(next);
}

void LedgerChecker::check_stored(const std::string& node) const {
  const ledger::Chain& chain = cluster_.chain(node);
  for (Height height{1}; height <= chain.tip().height; height = height.next()) {
    const ledger::Tip stored =
        must(tips_[height.value - 1].extend(must(chain.bytes_at(height)))).tip;
    require(stored.hash == tips_[height.value].hash, "block {} has changed at {}", height, node);
  }
}

void VoteChecker::check(const std::string& from, const std::string& to, ByteView message) {
  if (consensus_ == msp::Consensus::pbft) check_pbft(from, message);
  if (consensus_ == msp::Consensus::raft) check_raft(from, to, message);
}

void VoteChecker::note_vote(const std::string& voter, Epoch epoch, uint64_t height,
                            const Bytes& choice) {
  require(votes_.try_emplace({voter, epoch, height}, choice).first->second == choice,
          "{} has voted twice in term or view {}", voter, epoch.second);
  require(epoch >= promised_[voter], "{} has voted in view {} after leaving it", voter,
          epoch.second);
}

void VoteChecker::check_raft(const std::string& from, const std::string& to, ByteView bytes) {
  const pb::RaftMessage message = must(decode<pb::RaftMessage>(bytes));
  const Epoch term{0, message.term()};
  if (message.vote_reply().granted() && !message.vote_reply().pre_vote())
    note_vote(from, term, 0, to);
  if (message.has_vote_request() && !message.vote_request().pre_vote())
    note_vote(from, term, 0, from);
  if (!message.has_append()) return;
  const auto [leader, elected] = leaders_.try_emplace(term, from);
  require(leader->second == from, "{} and {} both lead term {}", leader->second, from, term.second);
  if (elected) ++tally_["elections"];
}

void VoteChecker::check_pbft(const std::string& from, ByteView bytes) {
  const pb::PbftMessage message = must(decode<pb::PbftMessage>(bytes));
  const uint64_t era = message.era();
  if (message.has_pre_prepare() || message.has_prepare() || message.has_commit()) {
    const pb::PbftProposal& proposal =
        message.has_prepare() ? message.prepare().proposal() : message.pre_prepare().proposal();
    const pb::PbftBallot& ballot =
        message.has_commit() ? message.commit().ballot() : proposal.ballot();
    note_vote(from, {era, ballot.view()}, ballot.height(), ballot.hash());
  } else if (message.has_view_change()) {
    const uint64_t view = must(decode<pb::PbftViewChange>(message.view_change().content())).view();
    promised_[from] = std::max(promised_[from], {era, view});
  } else if (message.has_new_view()) {
    const uint64_t view = must(decode<pb::PbftNewView>(message.new_view().content())).view();
    if (leaders_.try_emplace({era, view}, from).second) ++tally_["view changes"];
  }
}

void ReadingChecker::sent(const std::string& sensor, const std::string& payload) {
  sent_.push_back({sensor, payload, {}});
}

void ReadingChecker::heard(const std::string& peer, Duration at) {
  sent_.back().spooled_by[peer] = at + kSpoolTime;
}

void ReadingChecker::crashed(const std::string& peer, Duration at) {
  for (Sent& frame : sent_) {
    std::erase_if(frame.spooled_by, [&](const auto& spooled) {
      return spooled.first == peer && spooled.second > at;
    });
  }
}

size_t ReadingChecker::check(const ledger::Ledger& ledger) const {
  std::map<std::string, std::vector<const Sent*>> by_sensor;
  for (const Sent& frame : sent_) by_sensor[frame.sensor].push_back(&frame);
  size_t committed = 0;
  for (const auto& [sensor, frames] : by_sensor) {
    std::set<size_t> indexes;
    for (const Seen& seen : readings_in(ledger, sensor, true)) {
      require(seen.index <= frames.size() && frames[seen.index - 1]->payload == seen.payload,
              "reading {} of {} was never sent", seen.index, sensor);
      require(indexes.insert(seen.index).second, "reading {} of {} is there twice", seen.index,
              sensor);
    }
    for (size_t index = 1; index <= frames.size(); ++index) {
      require(indexes.contains(index) || frames[index - 1]->spooled_by.empty(),
              "reading {} of {} was spooled, and is lost", index, sensor);
    }
    committed += indexes.size();
  }
  return committed;
}

}  // namespace bbox::test

// The normal case: pre-prepare, prepare and commit.
#include <algorithm>

#include "consensus/pbft/pbft.h"

namespace bbox::consensus::pbft {
namespace {

pb::PbftMessage pre_prepare_message(const Entry& entry) {
  pb::PbftMessage message;
  *message.mutable_pre_prepare()->mutable_proposal() = encode(entry.proposal);
  message.mutable_pre_prepare()->set_block(*entry.block);
  return message;
}

// It repeats the primary's signature, so that backups which were told different things find out.
pb::PbftMessage prepare_message(const Proposal& proposal, const Bytes& signature) {
  pb::PbftMessage message;
  *message.mutable_prepare()->mutable_proposal() = encode(proposal);
  message.mutable_prepare()->set_signature(signature);
  return message;
}

pb::PbftMessage commit_message(const Ballot& ballot, const Bytes& signature) {
  pb::PbftMessage message;
  *message.mutable_commit()->mutable_ballot() = encode(ballot);
  message.mutable_commit()->set_signature(signature);
  return message;
}

}  // namespace

const Pbft::Vote* Pbft::vote_since(View view, NodeId voter, const Votes& votes) {
  const auto found = votes.find(voter);
  return found != votes.end() && found->second.ballot.view >= view ? &found->second : nullptr;
}

// Null if the ballot is past, or beyond what is buffered.
Pbft::Round* Pbft::round_for(const Ballot& ballot, uint64_t heights_ahead) {
  if (ballot.height <= ledger_ || ballot.view < log_.view()) return nullptr;
  if (ballot.view.value - log_.view().value > kViewsAhead ||
      ballot.height.value - ledger_.value > heights_ahead ||
      ballot.height.value > log_.stable().height.value + tuning_.window) {
    drop("far_off");
    return nullptr;
  }
  return &rounds_[ballot.height];
}

void Pbft::on_pre_prepare(NodeId from, pb::PbftMessage::PrePrepare& message) {
  const Proposal proposal = parse(message.proposal());
  if (from != committee_.primary(proposal.ballot.view).id) return drop("not_primary");
  if (proposal.ballot.view > log_.view()) return drop("far_off");
  Round* round = round_for(proposal.ballot, 2 * tuning_.max_undecided);
  if (round == nullptr) return;
  if (!committee_.proves(proposal)) return drop("bad_signature");
  if (const Entry* entry = log_.accepted(proposal.ballot.height)) round->proposal = entry->proposal;
  if (round->proposal) return compare(*round->proposal, proposal);

  round->proposal = proposal;
  round->block = share(std::move(*message.mutable_block()));
  for (const auto& [voter, vote] : round->prepares)
    compare(proposal, {vote.ballot, vote.primary_signature});
}

void Pbft::on_prepare(NodeId from, const pb::PbftMessage::Prepare& message) {
  const auto [ballot, primary_signature] = parse(message.proposal());
  Round* round = round_for(ballot, tuning_.window);
  if (round == nullptr || vote_since(ballot.view, from, round->prepares) != nullptr) return;
  if (round->proposal) compare(*round->proposal, {ballot, primary_signature});
  // Votes beyond the quorum are not worth checking.
  if (vote_since(ballot.view, self_, round->commits) != nullptr) return;
  if (primary_signature.size() != message.signature().size() ||
      !committee_.signed_by(from, committee_.prepare(ballot), message.signature()))
    return drop("bad_signature");
  round->prepares[from] = {ballot, message.signature(), primary_signature};
}

void Pbft::on_commit(NodeId from, const pb::PbftMessage::Commit& message) {
  const Ballot ballot = parse(message.ballot());
  Round* round = round_for(ballot, tuning_.window);
  if (round == nullptr || vote_since(ballot.view, from, round->commits) != nullptr ||
      quorum_for(ballot, round->commits))
    return;
  if (!committee_.signed_by(from, Committee::commit(ballot), message.signature()))
    return drop("bad_signature");
  round->commits[from] = {ballot, message.signature(), {}};
}

void Pbft::offer(const BlockSummary& summary, SharedBytes block) {
  const Ballot ballot{log_.view(), summary.height, summary.hash, summary.previous};
  log_.accept({ballot, sign(committee_.prepare(ballot))}, std::move(block));
  rounds_[ballot.height].summary = summary;
  broadcast(pre_prepare_message(*log_.accepted(ballot.height)));
}

// Takes each undecided height as far as it can go. None gets further than the one below it.
void Pbft::agree(std::vector<Block>& decided) {
  if (log_.changing() || ledger_ < plan_.checkpoint.height) return;
  std::vector<const BlockSummary*> undecided;
  bool prepared = true;
  for (Height height = ledger_.next(); rounds_.contains(height) || log_.accepted(height) != nullptr;
       height = height.next()) {
    Round& round = rounds_[height];
    const Entry* entry = accept(height, round, undecided);
    if (entry == nullptr || !round.summary) return;
    const BlockSummary* summary = &*round.summary;
    prepared = vote(round, *entry, prepared);

    const Ballot& ballot = entry->proposal.ballot;
    if (const auto votes = quorum_for(ballot, round.commits);
        votes && decided.size() == undecided.size())
      decided.push_back({height, validator_.certify(*entry->block, ballot.view, *votes)});
    undecided.push_back(summary);
  }
}

// The entry that this orderer stands by at that height, in this view. Null if there is none yet.
const Entry* Pbft::accept(Height height, Round& round,
                          std::span<const BlockSummary* const> undecided) {
  const Entry* entry = log_.accepted(height);
  if (entry != nullptr) round.proposal = entry->proposal;
  if (!round.proposal || (entry == nullptr && !round.block)) return nullptr;
  const Ballot& ballot = round.proposal->ballot;
  if (ballot.previous != (undecided.empty() ? ledger_hash_ : undecided.back()->hash))
    return nullptr;
  if (entry != nullptr) {
    if (!round.summary) round.summary = *validator_.summarise(entry->block);
    return entry;
  }

  // A carried block has been reviewed by a quorum, and its time may be long past.
  const SharedBytes block = std::move(round.block);
  const Digest* carried = plan_.at(height);
  auto summary =
      carried != nullptr ? validator_.summarise(block) : validator_.review(block, undecided);
  if (summary && (summary->height != height || summary->hash != ballot.hash ||
                  summary->previous != ballot.previous))
    summary = fail("it is not the block that the primary signed for");
  if (summary && carried != nullptr && *carried != ballot.hash)
    summary = fail("it takes the place of a block that an earlier view may have decided");
  if (!summary) {
    drop("invalid_block");
    suspect(fmt::format("its block {} is invalid: {}", height, summary.error().message));
    return nullptr;
  }
  round.summary = *std::move(summary);
  log_.accept(*round.proposal, block);
  return log_.accepted(height);
}

// A liar may show a certificate and keep the block. A new view then carries that block on, and it
// must still get its votes.
bool Pbft::may_decide() const {
  if (horizon_.listening) return false;
  if (!horizon_.lacking || horizon_.lacking->height <= ledger_) return true;
  const Entry* entry = log_.accepted(horizon_.lacking->height);
  return entry != nullptr && entry->proposal.ballot.hash == horizon_.lacking->hash;
}

// Casts the votes that are due. True once it has voted to commit.
bool Pbft::vote(Round& round, const Entry& entry, bool prepared_below) {
  if (!voting() || !may_decide()) return false;
  const auto& [ballot, primary_signature] = entry.proposal;
  if (vote_since(ballot.view, self_, round.commits) != nullptr) return true;
  if (vote_since(ballot.view, self_, round.prepares) == nullptr) {
    round.prepares[primary()] = {ballot, primary_signature, primary_signature};
    if (primary() != self_) {
      round.prepares[self_] = {ballot, sign(committee_.prepare(ballot)), primary_signature};
      broadcast(prepare_message(entry.proposal, round.prepares[self_].signature));
    }
  }
  if (!prepared_below) return false;
  if (!entry.prepared || entry.prepared->ballot != ballot) {
    auto votes = quorum_for(ballot, round.prepares);
    if (!votes) return false;
    log_.prepare({ballot, *std::move(votes)});
  }
  round.commits[self_] = {ballot, sign(Committee::commit(ballot)), {}};
  broadcast(commit_message(ballot, round.commits[self_].signature));
  return true;
}

// Exactly a quorum of the votes for the ballot, if there are so many.
std::optional<Signatures> Pbft::quorum_for(const Ballot& ballot, const Votes& votes) const {
  Signatures signatures;
  if (votes.size() < committee_.quorum()) return std::nullopt;
  for (const auto& [voter, vote] : votes) {
    if (vote.ballot == ballot) signatures.emplace(voter, vote.signature);
    if (signatures.size() == committee_.quorum()) return signatures;
  }
  return std::nullopt;
}

Height Pbft::accepted_height() const {
  Height height = ledger_;
  while (log_.accepted(height.next()) != nullptr) height = height.next();
  return height;
}

void Pbft::repeat_proposals(NodeId to, Height above) {
  for (Height at = std::max(above, ledger_); at < accepted_height(); at = at.next())
    send(to, pre_prepare_message(*log_.accepted(at.next())));
}

void Pbft::repeat_votes(NodeId to, Height above) {
  for (auto at = rounds_.upper_bound(above); at != rounds_.end(); ++at) {
    const Round& round = at->second;
    if (const Vote* vote = vote_since(log_.view(), self_, round.prepares);
        vote != nullptr && primary() != self_)
      send(to, prepare_message({vote->ballot, vote->primary_signature}, vote->signature));
    if (const Vote* vote = vote_since(log_.view(), self_, round.commits))
      send(to, commit_message(vote->ballot, vote->signature));
  }
}

}  // namespace bbox::consensus::pbft

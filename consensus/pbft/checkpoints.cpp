// Checkpoints, which move the watermarks and truncate the log. One is taken at every interval, and
// wherever the ledger comes to rest.
#include "consensus/pbft/pbft.h"

namespace bbox::consensus::pbft {
namespace {

pb::PbftMessage checkpoint_message(const Checkpoint& checkpoint) {
  pb::PbftMessage message;
  *message.mutable_checkpoint() = encode(checkpoint);
  return message;
}

}  // namespace

// Ledgers that have all been restored from an archive are far above any checkpoint, and their
// orderers must agree on a first one there.
bool Pbft::within_watermarks(Height height) const {
  const Height low = log_.stable().height;
  return height > low && (height.value - low.value <= tuning_.window || height == ledger_);
}

void Pbft::on_checkpoint(NodeId from, const pb::PbftCheckpoint& message) {
  Checkpoint checkpoint = parse(message);
  if (checkpoint.height <= log_.stable().height) return;
  if (checkpoint.votes.size() != 1) {
    return committee_.proves(checkpoint) ? stabilise(std::move(checkpoint))
                                         : drop("bad_certificate");
  }
  if (!within_watermarks(checkpoint.height)) return drop("far_off");
  Bytes& signature = checkpoint.votes[from];
  if (!committee_.signed_by(from, committee_.checkpoint(checkpoint.height, checkpoint.hash),
                            signature))
    return drop("bad_signature");
  count_checkpoint(from, checkpoint.height, checkpoint.hash, std::move(signature));
}

// An orderer that is recovering takes part too: what its ledger holds is a fact, not a promise.
void Pbft::vote_checkpoint() {
  if (!can_sign() || !within_watermarks(ledger_) || checkpoints_[ledger_].contains(self_)) return;
  std::erase_if(checkpoints_, [&](const auto& entry) { return !within_watermarks(entry.first); });
  Bytes signature = sign(committee_.checkpoint(ledger_, ledger_hash_));
  log_.touch();
  broadcast(checkpoint_message({ledger_, ledger_hash_, {{self_, signature}}}));
  count_checkpoint(self_, ledger_, ledger_hash_, std::move(signature));
}

void Pbft::count_checkpoint(NodeId voter, Height height, const Digest& hash, Bytes signature) {
  const Ballot ballot{{}, height, hash, {}};
  Votes& votes = checkpoints_[height];
  votes[voter] = {ballot, std::move(signature), {}};
  if (auto quorum = quorum_for(ballot, votes)) stabilise({height, hash, *std::move(quorum)});
}

void Pbft::stabilise(Checkpoint checkpoint) {
  checkpoints_.erase(checkpoints_.begin(), checkpoints_.upper_bound(checkpoint.height));
  log_.stabilise(std::move(checkpoint));
  log_.truncate(ledger_);
}

void Pbft::repeat_checkpoints(NodeId to, Height stable) {
  if (stable < log_.stable().height) send(to, checkpoint_message(log_.stable()));
  for (auto at = checkpoints_.upper_bound(stable); at != checkpoints_.end(); ++at) {
    if (const Vote* own = vote_since({}, self_, at->second))
      send(to, checkpoint_message({at->first, own->ballot.hash, {{self_, own->signature}}}));
  }
}

}  // namespace bbox::consensus::pbft

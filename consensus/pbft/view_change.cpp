// Leaving a view, and starting the next with all that the old ones may have decided.
#include <algorithm>

#include "consensus/pbft/pbft.h"

namespace bbox::consensus::pbft {

void Pbft::leave_for(View view) {
  log_.leave_for(view);
  ++failed_views_;
  forget_view();
  request_view();
}

// Resets all that is not in the log and belongs to an earlier view than the log's.
void Pbft::forget_view() {
  for (auto& [height, round] : rounds_)
    round = {{}, {}, {}, std::move(round.prepares), std::move(round.commits)};
  std::erase_if(requests_,
                [&](const auto& request) { return !awaits(request.second.change.view); });
  // If that wish stood, a liar could join it to its own, for each view on the way.
  if (std::exchange(wish_is_anothers_, false)) wish_ = {};
  wish_ = std::max(wish_, log_.view());
  primary_heard_.reset();
  view_since_ = busy_since_ = awaited_since_ = clock_.now();
}

// The blocks go with the request. Otherwise a liar could name one that nobody else has kept, and
// the view could neither propose it nor pass it over.
void Pbft::request_view() {
  if (!voting()) return;
  ViewChange change{log_.view(), log_.stable(), {}};
  std::vector<SharedBytes> blocks;
  for (const auto& [height, entry] : log_.entries()) {
    if (!entry.prepared || height <= change.checkpoint.height) continue;
    change.prepared.push_back(*entry.prepared);
    if (entry.block) blocks.push_back(entry.block);
  }
  pb::PbftMessage message;
  pb::PbftSigned& request = *message.mutable_view_change();
  request.set_orderer(self_.value);
  request.set_content(encode(change).SerializeAsString());
  request.set_signature(sign(committee_.view_change(request.content())));
  if (primary() == self_) {
    requests_[self_] = {request, std::move(change), {}};
    return;
  }
  send(primary(), message);
  for (const SharedBytes& block : blocks) {
    message.set_block(*block);
    send(primary(), message);
  }
}

void Pbft::on_view_change(NodeId from, const pb::PbftSigned& message) {
  const auto content = decode_view_change(message.content(), committee_, tuning_.window);
  if (!content) return drop("malformed");
  const View view{content->view()};
  if (!awaits(view)) return;
  if (view.value - log_.view().value > kViewsAhead) return drop("far_off");
  if (committee_.primary(view).id != self_) return drop("not_primary");
  // A second request for one view may be shorter than the first, but serves no better.
  if (const auto held = requests_.find(from);
      held != requests_.end() && held->second.change.view >= view)
    return;

  pb::PbftSigned request;
  request.set_orderer(from.value);
  request.set_content(message.content());
  request.set_signature(message.signature());
  auto change = check_view_change(request, committee_, tuning_.window);
  if (!change) return drop("bad_certificate");
  requests_[from] = {std::move(request), *std::move(change), {}};
}

void Pbft::on_block(NodeId from, Bytes bytes) {
  const auto request = requests_.find(from);
  if (request == requests_.end()) return;
  const SharedBytes block = share(std::move(bytes));
  const auto summary = validator_.summarise(block);
  if (!summary) return drop("invalid_block");
  for (const auto& [ballot, votes] : request->second.change.prepared) {
    if (ballot.hash == summary->hash && !block_at(ballot.height, ballot.hash))
      request->second.blocks[ballot.hash] = block;
  }
}

// Null if neither the log nor a request has it.
SharedBytes Pbft::block_at(Height height, const Digest& hash) const {
  if (const auto own = log_.entries().find(height);
      own != log_.entries().end() && own->second.proposal.ballot.hash == hash)
    return own->second.block;
  for (const auto& [id, request] : requests_) {
    if (const auto sent = request.blocks.find(hash); sent != request.blocks.end())
      return sent->second;
  }
  return nullptr;
}

void Pbft::announce_view() {
  if (!log_.changing() || primary() != self_ || !voting()) return;
  if (!requests_.contains(self_)) request_view();
  const auto at_hand = [&](const Prepared& prepared) {
    const Ballot& ballot = prepared.ballot;
    return ballot.height <= ledger_ || block_at(ballot.height, ballot.hash);
  };
  pb::PbftNewView content;
  content.set_view(log_.view().value);
  std::vector<ViewChange> changes;
  for (const auto& [id, request] : requests_) {
    const ViewChange& change = request.change;
    if (changes.size() == committee_.quorum() || change.view != log_.view() ||
        change.checkpoint.height > ledger_ || !std::ranges::all_of(change.prepared, at_hand))
      continue;
    *content.add_requests() = request.message;
    changes.push_back(change);
  }
  if (changes.size() < committee_.quorum()) return;

  NewViewPlan plan = plan_new_view(log_.view(), committee_, changes);
  std::vector<SharedBytes> blocks;
  for (Height at = ledger_.next(); at <= plan.end(); at = at.next())
    blocks.push_back(block_at(at, *plan.at(at)));

  pb::PbftMessage message;
  pb::PbftSigned& announcement = *message.mutable_new_view();
  announcement.set_content(content.SerializeAsString());
  announcement.set_signature(sign(committee_.new_view(announcement.content())));
  broadcast(message);
  enter(std::move(plan), announcement);
  for (const SharedBytes& block : blocks) offer(*validator_.summarise(block), block);
}

// It proves itself, so it is welcome from anyone, and however far ahead.
void Pbft::on_new_view(const pb::PbftSigned& message) {
  const auto content = decode_new_view(message.content());
  if (!content) return drop("malformed");
  if (!awaits({content->view()})) return;
  auto plan = check_new_view(message, committee_, tuning_.window);
  if (!plan) return drop("bad_certificate");
  // Its own announcement, which it has lost with its disk: it may have proposed in that view.
  if (committee_.primary(plan->view).id == self_ && !log_.recovering())
    return leave_for(plan->view.next());
  enter(*std::move(plan), message);
}

void Pbft::enter(NewViewPlan plan, const pb::PbftSigned& announcement) {
  const bool skipped_ahead = plan.view != log_.view();
  log_.enter(plan, announcement);
  if (skipped_ahead) forget_view();
  std::erase_if(requests_,
                [&](const auto& request) { return !awaits(request.second.change.view); });
  view_since_ = busy_since_ = awaited_since_ = clock_.now();
  if (plan.checkpoint.height > log_.stable().height) stabilise(plan.checkpoint);
  inherited_ = plan.end();
  plan_ = std::move(plan);
}

}  // namespace bbox::consensus::pbft

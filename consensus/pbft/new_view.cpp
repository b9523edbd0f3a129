#include "consensus/pbft/new_view.h"

#include <algorithm>

#include "core/proto/padding.h"

namespace bbox::consensus::pbft {

const Digest* NewViewPlan::at(Height height) const {
  if (height <= checkpoint.height || height > end()) return nullptr;
  return &carried[height.value - checkpoint.height.value - 1];
}

// A quorum of these must fit in one message, so none may be longer than its proofs can be.
std::optional<pb::PbftViewChange> decode_view_change(ByteView content, const Committee& committee,
                                                     uint64_t window) {
  constexpr size_t kVoteSize = 80;
  constexpr size_t kBallotSize = 128;
  if (content.size() > (window + 1) * (kBallotSize + committee.quorum() * kVoteSize))
    return std::nullopt;
  return decode<pb::PbftViewChange>(content);
}

std::optional<pb::PbftNewView> decode_new_view(ByteView content) {
  return is_padded(content, {}, 64) ? std::nullopt : decode<pb::PbftNewView>(content);
}

std::optional<ViewChange> check_view_change(const pb::PbftSigned& request,
                                            const Committee& committee, uint64_t window) {
  const Bytes& content = request.content();
  const auto message = decode_view_change(content, committee, window);
  if (!message || !committee.signed_by({request.orderer()}, committee.view_change(content),
                                       request.signature()))
    return std::nullopt;

  ViewChange change = parse(*message);
  if (!committee.proves(change.checkpoint)) return std::nullopt;
  Height below = change.checkpoint.height;
  for (const Prepared& prepared : change.prepared) {
    const Ballot& ballot = prepared.ballot;
    if (ballot.view >= change.view || ballot.height <= std::exchange(below, ballot.height) ||
        ballot.height.value - change.checkpoint.height.value > window ||
        !committee.proves(prepared))
      return std::nullopt;
  }
  return change;
}

// At each height the certificate of the latest view wins, as in the paper. The paper fills a gap
// with a null request, but blocks are chained: an orderer commits one only once it has prepared all
// below it, so nothing above a gap or a broken link can have been decided.
NewViewPlan plan_new_view(View view, const Committee& committee,
                          std::span<const ViewChange> requests) {
  NewViewPlan plan{view, {committee.base(), {}, {}}, {}};
  std::map<Height, Ballot> latest;
  for (const ViewChange& request : requests) {
    if (request.checkpoint.height > plan.checkpoint.height) plan.checkpoint = request.checkpoint;
    for (const auto& [ballot, votes] : request.prepared) {
      Ballot& best = latest.try_emplace(ballot.height, ballot).first->second;
      if (ballot.view > best.view) best = ballot;
    }
  }

  Digest below = plan.checkpoint.hash;
  for (auto next = latest.find(plan.end().next()); next != latest.end();
       next = latest.find(plan.end().next())) {
    // Every certificate just above the base is for a child of the base.
    if (plan.end() != committee.base() && next->second.previous != below) break;
    below = plan.carried.emplace_back(next->second.hash);
  }
  return plan;
}

std::optional<NewViewPlan> check_new_view(const pb::PbftSigned& announcement,
                                          const Committee& committee, uint64_t window) {
  const auto message = decode_new_view(announcement.content());
  if (!message || std::cmp_not_equal(message->requests_size(), committee.quorum()))
    return std::nullopt;
  const View view{message->view()};
  if (!committee.signed_by(committee.primary(view).id, committee.new_view(announcement.content()),
                           announcement.signature()))
    return std::nullopt;

  std::vector<ViewChange> requests;
  uint32_t last_signer = 0;
  for (const pb::PbftSigned& request : message->requests()) {
    auto change = check_view_change(request, committee, window);
    if (!change || change->view != view ||
        request.orderer() <= std::exchange(last_signer, request.orderer()))
      return std::nullopt;
    requests.push_back(*std::move(change));
  }
  return plan_new_view(view, committee, requests);
}

}  // namespace bbox::consensus::pbft

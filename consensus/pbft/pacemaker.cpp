// When to give up on a view. Liveness rests on this file, and safety does not.
#include <algorithm>

#include "consensus/pbft/pbft.h"
#include "core/log.h"

namespace bbox::consensus::pbft {
namespace {

constexpr unsigned kMostDoublings = 6;
// While blocks are being decided, a transaction may wait its turn for this many timeouts.
constexpr int kTimeoutsInTheQueue = 4;
constexpr int kTimeoutsAlone = 3;

}  // namespace

Duration Pbft::patience() const {
  return tuning_.timeout * (1 << std::min(std::max(failed_views_, 1U) - 1, kMostDoublings));
}

bool Pbft::hears_primary() const {
  return !log_.changing() && primary_heard_ && clock_.now() - *primary_heard_ < patience() &&
         !members_.at(primary()).unreachable_since;
}

void Pbft::watch_primary() {
  const Duration patience = this->patience();
  if (!log_.changing() && !awaited_ && accepted_height() == ledger_ && ledger_ >= inherited_) {
    busy_since_ = clock_.now();
    if (clock_.now() - view_since_ > patience && status().leader) failed_views_ = 0;
  }

  if (primary() != self_) {
    const Member& member = members_.at(primary());
    if (member.unreachable_since && clock_.now() - *member.unreachable_since > patience / 8)
      suspect("its link is down");
    // The first of these passes over a dead primary without waiting for it again.
    if (clock_.now() - member.heard.value_or(Duration()) > patience) suspect("it is silent");
    if (clock_.now() - primary_heard_.value_or(view_since_) > patience) suspect("it does not lead");
  }
  if (clock_.now() - busy_since_ > patience + block_timeout_) suspect("no block is being decided");
  if (awaited_ && clock_.now() - awaited_since_ > kTimeoutsInTheQueue * patience + block_timeout_)
    suspect(fmt::format("it leaves out transaction {}, or one that came with it", awaited_->hex()));
}

void Pbft::suspect(std::string_view why) {
  if (wish_ > log_.view() || committee_.voter(self_) == nullptr) return;
  log::warn("asking to replace the primary {} of view {}: {}", committee_.primary(log_.view()).name,
            log_.view(), why);
  wish_ = log_.view().next();
}

// An orderer may have left at the wish of a quorum that then restarted and forgot its wish. It can
// never come back, so the rest follow it. A liar could say the same, and waits twice as long each
// time.
void Pbft::follow_stranded() {
  for (auto& [id, member] : members_) {
    const View view{member.last.view()};
    const bool stranded = is_known_voter(id, member) && member.last.changing() &&
                          view > log_.view() && !log_.changing() &&
                          member.heard > clock_.now() - tuning_.timeout;
    if (!stranded) member.stranded_since = clock_.now();
    const Duration wait = kTimeoutsAlone * tuning_.timeout * (1 << std::min(member.followed, 20U));
    if (clock_.now() - member.stranded_since <= wait) continue;
    member.stranded_since = clock_.now();
    const View goal = std::min(view, View{log_.view().value + kViewsAhead});
    if (wish_ >= goal) continue;
    log::warn("asking for view {}, for which {} has left alone", goal, committee_.voter(id)->name);
    wish_ = goal;
    wish_is_anothers_ = true;
    ++member.followed;
  }
}

// The highest view that so many voters wish for at least, or else the current one.
View Pbft::wish_of(size_t voters) const {
  std::vector<View> wishes;
  if (wish_ > log_.view() && committee_.voter(self_) != nullptr) wishes.push_back(wish_);
  for (const auto& [id, member] : members_) {
    const View wish{member.last.wish()};
    if (wish > log_.view() && is_known_voter(id, member)) wishes.push_back(wish);
  }
  if (wishes.size() < voters) return log_.view();
  std::ranges::sort(wishes, std::greater());
  return wishes[voters - 1];
}

// Of a quorum f + 1 are honest, and their wish brings all the honest along.
void Pbft::follow_wishes() {
  wish_ = std::max(wish_, wish_of(committee_.liars() + 1));
  if (const View agreed = wish_of(committee_.quorum()); agreed > log_.view()) leave_for(agreed);
}

}  // namespace bbox::consensus::pbft

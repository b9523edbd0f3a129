#include "peer/proposing/schedule.h"

#include <algorithm>

#include "core/prefetch.h"
#include "peer/proposing/ranking.h"

namespace bbox::peer {

namespace {

using Load = SpooledFrame::Plan::Load;

constexpr size_t kMaxStaleEntries = 500'000;
// A busy peer that takes longer than this over a frame may be holding it back on purpose.
constexpr Duration kLongestWait = 30s;
// When a rescued frame is due: before any other, and so long ago that it never lingers.
constexpr Instant kAtOnce = Instant() - Schedule::kLingerWhenCongested;

}  // namespace

void Schedule::set_snapshots(uint64_t snapshot_bytes, size_t peers) {
  constexpr uint64_t kSmallestWindow = 64 << 10;
  // When the load turns heavy, the peer that takes a sensor over starts at its newest frame. The
  // backlog that it passes may be 64,000 frames, and must fit well between two snapshots.
  constexpr uint64_t kRoomForABacklog = 64 << 20;
  const uint64_t bytes = snapshot_bytes != 0 ? snapshot_bytes : UINT64_MAX;
  window_ = std::max(bytes / 4 / std::max<size_t>(peers, 1), kSmallestWindow);
  shares_under_load_ = bytes >= kRoomForABacklog;
}

bool Schedule::window_is_open(const Pipeline& pipeline) const {
  return pipeline.bytes < window_ || (!queue_.empty() && queue_.begin()->first.first == kAtOnce);
}

Duration Schedule::linger(const Pipeline& pipeline, Instant now) const {
  if (pipeline.oldest < now - kTakeoverStep &&
      pipeline.frames < kWorthwhileBatch * pipeline.transactions)
    return kLingerWhenCongested;
  return std::min(kLinger + kLingerPerTransaction * static_cast<int>(pipeline.transactions) +
                      kLingerPerFrame * last_batch_,
                  kLongestUsualLinger);
}

void Schedule::replan(NodeId self, std::vector<NodeId> others, Instant since) {
  self_ = self;
  others_ = std::move(others);
  queue_.clear();
  last_turns_ = {};
  queued_ = 0;
  for (SpooledFrame& held : spool_.all()) {
    if (!held.plan.in_flight && !held.plan.held_back) plan(held, std::max(held.plan.heard, since));
  }
}

void Schedule::add(SpooledFrame& held, Instant now) {
  // While nothing can be proposed, nothing clears stale entries out.
  if (queued_ > spool_.size_in_memory() + kMaxStaleEntries) replan(self_, others_, {});
  held.plan.heard = now;
  load_.count(now);
  // A backlog comes from disk in fits and starts, and at other moments at each peer.
  const uint64_t load =
      shares_under_load_ ? std::max(load_.frames_a_second(), spool_.size() / 4) : 0;
  held.plan.load = load < kHeavyLoad ? Load::light : Load::borderline;
  if (load >= 2 * kHeavyLoad) held.plan.load = Load::heavy;
  plan(held, now);
}

size_t Schedule::rank_for(const SpooledFrame& held, NodeId peer) const {
  const bool shared = interval_ == Duration() || held.plan.load != Load::light;
  return rank_of(peer, others_, shared ? held.frame().sensor() : kWholeGroup);
}

void Schedule::plan(SpooledFrame& held, Instant from) {
  const size_t rank = rank_for(held, self_);
  Instant due = from + kSettle + static_cast<int>(rank) * kTakeoverStep;
  held.plan.latest = {};
  if (held.plan.rescued) return enqueue(held, kAtOnce);
  if (held.plan.urgent) return enqueue(held, from);
  if (interval_ > Duration() && held.plan.load == Load::light) {
    held.plan.latest = due - kSettle + interval_;
    // Takeover counts from the end of the wait, and what is taken over waits for company too.
    if (rank > 0) due = held.plan.latest - std::min(interval_, kTakeoverStep - kProposalTime);
  } else if (interval_ > Duration() && held.plan.load == Load::borderline) {
    const bool first = rank_of(self_, others_, kWholeGroup) == 0;
    if (first && rank > 0) due = from + kProposalTime;
    if (!first && rank == 0 && from < gives_way_until_) due = from + kProposalTime / 2;
  }
  enqueue(held, due, rank);
}

void Schedule::enqueue(SpooledFrame& held, Instant due, size_t rank) {
  held.plan.due = due;
  Queue::value_type*& turn = last_turns_[rank % last_turns_.size()];
  if (turn == nullptr || turn->first.first != due || turn->first.second != rank)
    turn = &*queue_.try_emplace({due, rank}).first;
  turn->second.push_back(held.handle);
  ++queued_;
}

Schedule::Queue::iterator Schedule::drop(Queue::iterator turn) {
  last_turns_ = {};
  return queue_.erase(turn);
}

void Schedule::postpone_first(Instant due) {
  last_turns_ = {};
  auto first = queue_.extract(queue_.begin());
  std::ranges::copy(first.mapped(), std::back_inserter(queue_[{due, first.key().second}]));
}

void Schedule::defer(SpooledFrame& held, Instant now) {
  if (held.plan.load == Load::borderline && rank_for(held, self_) == 0)
    gives_way_until_ = now + kProposalTime;
  if (!std::exchange(held.plan.deferred, true) && !held.plan.urgent && !held.plan.rescued)
    held.plan.due = std::max(held.plan.due, now + kDeference);
}

void Schedule::expedite(SpooledFrame& held, Instant now) {
  if (held.plan.in_flight || std::exchange(held.plan.urgent, true)) return;
  held.plan.latest = {};
  enqueue(held, now);
}

void Schedule::rescue(SpooledFrame& held) {
  held.plan.rescued = true;
  held.plan.latest = {};
  if (!held.plan.in_flight && !held.plan.held_back) enqueue(held, kAtOnce);
}

void Schedule::tick(Instant now) {
  load_.tick(now);
  while (!rescues_to_retry_.empty() && rescues_to_retry_.begin()->first <= now) {
    const auto turn = rescues_to_retry_.extract(rescues_to_retry_.begin());
    for (const SpoolHandle handle : turn.mapped()) {
      if (SpooledFrame* held = spool_.find(handle)) rescue(*held);
    }
  }
}

void Schedule::committed_by(NodeId peer, Instant heard, Instant now) {
  Progress& progress = progress_[peer];
  if (heard >= progress.heard) progress = {heard, now};
}

// Peers propose in the order in which frames fall due. One that is committing older frames has not
// missed this one but is behind, and to propose it as well would only put everyone further behind.
// While this peer's own transactions are slow to commit, the others' must be too.
bool Schedule::awaits_a_busy_peer(const SpooledFrame& held, const Pipeline& pipeline,
                                  Instant now) const {
  if (held.plan.urgent || now - held.plan.heard > kLongestWait + interval_) return false;
  if (pipeline.oldest < now - kTakeoverStep) return true;
  const size_t own_rank = rank_for(held, self_);
  return std::ranges::any_of(progress_, [&](const auto& entry) {
    const auto& [peer, progress] = entry;
    if (now - progress.at > 2 * kTakeoverStep || std::ranges::count(others_, peer) == 0)
      return false;
    const size_t rank = rank_for(held, peer);
    return rank < own_rank &&
           progress.heard <= held.plan.heard + static_cast<int>(rank) * kTakeoverStep;
  });
}

// Null if the entry is stale, and is to be dropped.
SpooledFrame* Schedule::due_frame(SpoolHandle handle, size_t rank, Instant now) {
  SpooledFrame* held = spool_.find(handle);
  if (held == nullptr || held->plan.in_flight || held->plan.held_back) return nullptr;
  if (held->plan.due <= now) return held;
  enqueue(*held, held->plan.due, rank);
  return nullptr;
}

// Nothing if enough frames are due, or one of them can wait no longer.
std::optional<Instant> Schedule::end_of_wait_for_company(Instant now) {
  size_t company = 0;
  Instant end = Instant::max();
  for (auto entry = queue_.begin(); entry != queue_.end() && entry->first.first <= now;) {
    std::vector<SpoolHandle>& handles = entry->second;
    auto kept = handles.begin();
    auto next = kept;
    for (; next != handles.end() && company < kWorthwhileBatch && end > now; ++next) {
      spool_.prefetch(stretch_at(handles, *next));
      const SpooledFrame* held = due_frame(*next, entry->first.second, now);
      if (held == nullptr) continue;
      *kept++ = *next;
      ++company;
      end = std::min(end, held->plan.latest);
    }
    queued_ -= static_cast<size_t>(next - kept);
    handles.erase(kept, next);
    if (company == kWorthwhileBatch || end <= now) return std::nullopt;
    entry = handles.empty() ? drop(entry) : std::next(entry);
  }
  return end;
}

std::vector<SpoolHandle> Schedule::take(size_t limit, const Pipeline& pipeline, Instant now) {
  waits_until_ = end_of_wait_for_company(now);
  if (waits_until_) return {};
  std::vector<std::tuple<uint64_t, uint32_t, uint32_t, uint32_t>> taken;
  size_t bytes = 0;
  limit = std::min<uint64_t>(limit, window_ / 2);
  while (!queue_.empty() && bytes < limit && window_is_open(pipeline)) {
    auto& [turn, handles] = *queue_.begin();
    const auto [due, rank] = turn;
    if (due + (taken.empty() ? linger(pipeline, now) : Duration()) > now) break;
    // From the front, so that a sensor's readings reach the ledger in order.
    auto next = handles.begin();
    bool waits = false;
    for (; next != handles.end() && bytes < limit; ++next, --queued_) {
      spool_.prefetch(stretch_at(handles, *next));
      SpooledFrame* held = due_frame(*next, rank, now);
      if (held == nullptr) continue;
      // Frames that were heard together wait together, so a backlog costs nothing to pass over.
      waits = rank > 0 && awaits_a_busy_peer(*held, pipeline, now);
      if (waits) break;
      held->plan.in_flight = true;
      const Frame frame = held->frame();
      bytes += frame.bytes().size();
      taken.emplace_back(read_big_endian<uint64_t>(frame.sensor().view()), frame.index(),
                         next->serial, next->slot);
    }
    handles.erase(handles.begin(), next);
    if (waits) {
      postpone_first(now + kTakeoverStep / 2);
    } else if (handles.empty()) {
      drop(queue_.begin());
    }
  }

  if (!taken.empty()) last_batch_ = static_cast<int>(taken.size());
  std::ranges::sort(taken);
  std::vector<SpoolHandle> sorted;
  sorted.reserve(taken.size());
  for (const auto& [sensor, index, serial, slot] : taken) sorted.push_back({slot, serial});
  return sorted;
}

void Schedule::retry(std::span<const SpoolHandle> handles, Instant due) {
  for (const SpoolHandle handle : handles) {
    SpooledFrame* held = spool_.find(handle);
    if (held == nullptr) continue;
    held->plan.in_flight = false;
    held->plan.latest = {};
    enqueue(*held, due, rank_for(*held, self_));
    if (held->plan.rescued) rescues_to_retry_[due].push_back(handle);
  }
}

std::optional<Instant> Schedule::next_due(const Pipeline& pipeline, Instant now) const {
  if (queue_.empty()) return std::nullopt;
  const Instant first = queue_.begin()->first.first;
  if (!waits_until_ || first > now) return first + linger(pipeline, now);
  // Each frame that falls due may be the one that makes the batch worthwhile.
  const auto coming = queue_.upper_bound({now, SIZE_MAX});
  return coming != queue_.end() && queued_ >= kWorthwhileBatch
             ? std::min(*waits_until_, coming->first.first)
             : waits_until_;
}

}  // namespace bbox::peer

#include "peer/proposing/schedule.h"

#include <algorithm>

#include "core/prefetch.h"
#include "peer/proposing/ranking.h"

namespace bbox::peer {

namespace {

constexpr size_t kMaxStaleEntries = 500'000;
// A busy peer that takes longer than this over a frame may be holding it back on purpose.
constexpr Duration kLongestWait = 30s;

}  // namespace

Duration Schedule::linger(const Pipeline& pipeline, Instant now) const {
  if (pipeline.oldest < now - kTakeoverStep &&
      pipeline.frames < kSmallBatch * pipeline.transactions)
    return kLingerWhenCongested;
  return std::min(kLinger + kLingerPerTransaction * static_cast<int>(pipeline.transactions) +
                      kLingerPerFrame * last_batch_,
                  kLongestUsualLinger);
}

void Schedule::replan(NodeId self, std::vector<NodeId> others, Instant since) {
  self_ = self;
  others_ = std::move(others);
  queue_.clear();
  queued_ = 0;
  for (SpooledFrame& held : spool_.all()) {
    if (!held.plan.in_flight && !held.plan.held_back) plan(held, std::max(held.plan.heard, since));
  }
}

void Schedule::add(SpooledFrame& held, Instant now) {
  // While nothing can be proposed, nothing clears stale entries out.
  if (queued_ > spool_.size_in_memory() + kMaxStaleEntries) replan(self_, others_, {});
  held.plan.heard = now;
  plan(held, now);
}

void Schedule::plan(SpooledFrame& held, Instant from) {
  const size_t rank = rank_of(self_, others_, held.frame().sensor());
  enqueue(held, from + kSettle + static_cast<int>(rank) * kTakeoverStep, rank);
}

void Schedule::enqueue(SpooledFrame& held, Instant due, size_t rank) {
  held.plan.due = due;
  queue_[{due, rank}].push_back(held.handle);
  ++queued_;
}

void Schedule::postpone_first(Instant due) {
  auto first = queue_.extract(queue_.begin());
  std::ranges::copy(first.mapped(), std::back_inserter(queue_[{due, first.key().second}]));
}

void Schedule::defer(SpooledFrame& held, Instant now) {
  if (!std::exchange(held.plan.deferred, true) && !held.plan.urgent)
    held.plan.due = std::max(held.plan.due, now + kDeference);
}

void Schedule::expedite(SpooledFrame& held, Instant now) {
  if (!held.plan.in_flight && !std::exchange(held.plan.urgent, true)) enqueue(held, now);
}

void Schedule::committed_by(NodeId peer, const SpooledFrame& held, Instant now) {
  Progress& progress = progress_[peer];
  if (held.plan.heard >= progress.heard) progress = {held.plan.heard, now};
}

// Peers propose in the order in which frames fall due. One that is committing older frames has not
// missed this one but is behind, and to propose it as well would only put everyone further behind.
// While this peer's own transactions are slow to commit, the others' must be too.
bool Schedule::awaits_a_busy_peer(const SpooledFrame& held, const Pipeline& pipeline,
                                  Instant now) const {
  if (held.plan.urgent || now - held.plan.heard > kLongestWait) return false;
  if (pipeline.oldest < now - kTakeoverStep) return true;
  const size_t own_rank = rank_of(self_, others_, held.frame().sensor());
  return std::ranges::any_of(progress_, [&](const auto& entry) {
    const auto& [peer, progress] = entry;
    if (now - progress.at > 2 * kTakeoverStep || std::ranges::count(others_, peer) == 0)
      return false;
    const size_t rank = rank_of(peer, others_, held.frame().sensor());
    return rank < own_rank &&
           progress.heard <= held.plan.heard + static_cast<int>(rank) * kTakeoverStep;
  });
}

std::vector<SpoolHandle> Schedule::take(size_t limit, const Pipeline& pipeline, Instant now) {
  std::vector<std::tuple<uint64_t, uint32_t, uint32_t, uint32_t>> taken;
  size_t bytes = 0;
  while (!queue_.empty() && bytes < limit) {
    auto& [turn, handles] = *queue_.begin();
    const auto [due, rank] = turn;
    if (due + (taken.empty() ? linger(pipeline, now) : Duration()) > now) break;
    // From the front, so that a sensor's readings reach the ledger in order.
    auto next = handles.begin();
    bool waits = false;
    for (; next != handles.end() && bytes < limit; ++next, --queued_) {
      spool_.prefetch(stretch_at(handles, *next));
      SpooledFrame* held = spool_.find(*next);
      if (held == nullptr || held->plan.in_flight || held->plan.held_back) continue;
      if (held->plan.due > now) {
        enqueue(*held, held->plan.due, rank);
        continue;
      }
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
      queue_.erase(queue_.begin());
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
    enqueue(*held, due, rank_of(self_, others_, held->frame().sensor()));
  }
}

std::optional<Instant> Schedule::next_due(const Pipeline& pipeline, Instant now) const {
  return queue_.empty() ? std::nullopt
                        : std::optional(queue_.begin()->first.first + linger(pipeline, now));
}

}  // namespace bbox::peer

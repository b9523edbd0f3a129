#include "peer/schedule.h"

#include <algorithm>

#include "peer/ranking.h"

namespace bbox::peer {

namespace {

constexpr size_t kMaxStaleEntries = 500'000;
// A busy peer that takes longer than this over a frame may be holding it back on purpose.
constexpr Duration kLongestWait = 30s;

Duration linger(size_t in_flight) {
  return Schedule::kLinger * (1 << std::min(in_flight, Schedule::kMostDoublings));
}

}  // namespace

void Schedule::replan(NodeId self, std::vector<NodeId> others, Instant since) {
  self_ = self;
  others_ = std::move(others);
  queue_.clear();
  queued_ = 0;
  for (Held& held : spool_.all()) {
    if (!held.plan.in_flight) plan(held, std::max(held.plan.heard, since));
  }
}

void Schedule::add(Held& held, Instant now) {
  // While nothing can be proposed, nothing clears stale entries out.
  if (queued_ > spool_.size_in_memory() + kMaxStaleEntries) replan(self_, others_, {});
  held.plan.heard = now;
  plan(held, now);
}

void Schedule::plan(Held& held, Instant from) {
  const auto rank = static_cast<int>(rank_of(self_, others_, held.frame().sensor()));
  enqueue(held, from + kSettle + rank * kTakeoverStep);
}

void Schedule::enqueue(Held& held, Instant due) {
  held.plan.due = due;
  queue_[due].push_back(held.ticket);
  ++queued_;
}

void Schedule::defer(Held& held, Instant now) {
  if (!std::exchange(held.plan.deferred, true) && !held.plan.urgent)
    held.plan.due = std::max(held.plan.due, now + kDeference);
}

void Schedule::hasten(Held& held, Instant now) {
  if (!held.plan.in_flight && !std::exchange(held.plan.urgent, true)) enqueue(held, now);
}

void Schedule::committed_by(NodeId peer, const Held& held, Instant now) {
  Progress& progress = progress_[peer];
  if (held.plan.heard >= progress.heard) progress = {held.plan.heard, now};
}

// Peers propose in the order in which frames fall due. One that is committing older frames has not
// missed this one but is behind, and to propose it as well would only put everyone further behind.
bool Schedule::awaits_a_busy_peer(const Held& held, Instant now) const {
  if (held.plan.urgent || now - held.plan.heard > kLongestWait) return false;
  const size_t own_rank = rank_of(self_, others_, held.frame().sensor());
  return own_rank > 0 && std::ranges::any_of(progress_, [&](const auto& entry) {
           const auto& [peer, progress] = entry;
           if (now - progress.at > 2 * kTakeoverStep || std::ranges::count(others_, peer) == 0)
             return false;
           const size_t rank = rank_of(peer, others_, held.frame().sensor());
           return rank < own_rank &&
                  progress.heard <= held.plan.heard + static_cast<int>(rank) * kTakeoverStep;
         });
}

std::vector<Ticket> Schedule::take(size_t limit, size_t in_flight, Instant now) {
  std::vector<std::tuple<uint64_t, uint32_t, uint32_t, uint32_t>> taken;
  while (!queue_.empty() && taken.size() < limit &&
         queue_.begin()->first + (taken.empty() ? linger(in_flight) : Duration()) <= now) {
    // From the front, so that a sensor's readings reach the ledger in order.
    std::vector<Ticket>& tickets = queue_.begin()->second;
    auto next = tickets.begin();
    for (; next != tickets.end() && taken.size() < limit; ++next, --queued_) {
      Held* held = spool_.find(*next);
      if (held == nullptr || held->plan.in_flight) continue;
      if (held->plan.due > now) {
        enqueue(*held, held->plan.due);
      } else if (awaits_a_busy_peer(*held, now)) {
        enqueue(*held, now + kTakeoverStep / 2);
      } else {
        held->plan.in_flight = true;
        const Frame frame = held->frame();
        taken.emplace_back(read_big_endian<uint64_t>(frame.sensor().view()), frame.index(),
                           next->serial, next->slot);
      }
    }
    tickets.erase(tickets.begin(), next);
    if (tickets.empty()) queue_.erase(queue_.begin());
  }

  std::ranges::sort(taken);
  std::vector<Ticket> sorted;
  sorted.reserve(taken.size());
  for (const auto& [sensor, index, serial, slot] : taken) sorted.push_back({slot, serial});
  return sorted;
}

void Schedule::retry(std::span<const Ticket> tickets, Instant due) {
  for (const Ticket ticket : tickets) {
    Held* held = spool_.find(ticket);
    if (held == nullptr) continue;
    held->plan.in_flight = false;
    enqueue(*held, due);
  }
}

std::optional<Instant> Schedule::next_due(size_t in_flight) const {
  return queue_.empty() ? std::nullopt : std::optional(queue_.begin()->first + linger(in_flight));
}

}  // namespace bbox::peer

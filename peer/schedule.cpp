#include "peer/schedule.h"

#include <algorithm>

#include "peer/ranking.h"

namespace bbox::peer {

namespace {

constexpr size_t kMaxStaleEntries = 500'000;
// A busy peer that takes longer than this over a frame may be holding it back on purpose.
constexpr Duration kLongestWait = 30s;

}  // namespace

void Schedule::replan(NodeId self, std::vector<NodeId> others, Instant since) {
  self_ = self;
  others_ = std::move(others);
  queue_ = {};
  for (auto& [ticket, held] : spool_.all()) {
    if (!held.in_flight) plan(ticket, held, std::max(held.heard, since));
  }
}

void Schedule::add(Spool::Frames::iterator held, Instant now) {
  // While nothing can be proposed, nothing clears stale entries out.
  if (queue_.size() > spool_.size_in_memory() + kMaxStaleEntries) replan(self_, others_, {});
  held->second.heard = now;
  plan(held->first, held->second, now);
}

void Schedule::plan(const Ticket& ticket, Held& held, Instant from) {
  held.due =
      from + kSettle + static_cast<int>(rank_of(self_, others_, ticket.sensor)) * kTakeoverStep;
  queue_.emplace(held.due, ticket);
}

void Schedule::defer(Held& held, Instant now) {
  if (!std::exchange(held.deferred, true) && !held.urgent)
    held.due = std::max(held.due, now + kDeference);
}

void Schedule::hasten(Spool::Frames::iterator held, Instant now) {
  if (held->second.in_flight || std::exchange(held->second.urgent, true)) return;
  held->second.due = now;
  queue_.emplace(now, held->first);
}

void Schedule::committed_by(NodeId peer, const Held& held, Instant now) {
  Progress& progress = progress_[peer];
  if (held.heard >= progress.heard) progress = {held.heard, now};
}

// Peers propose in the order in which frames fall due. One that is committing older frames has not
// missed this one but is behind, and to propose it as well would only put everyone further behind.
bool Schedule::awaits_a_busy_peer(const Ticket& ticket, const Held& held, Instant now) const {
  if (held.urgent || now - held.heard > kLongestWait) return false;
  const size_t own_rank = rank_of(self_, others_, ticket.sensor);
  return own_rank > 0 && std::ranges::any_of(progress_, [&](const auto& entry) {
           const auto& [peer, progress] = entry;
           if (now - progress.at > 2 * kTakeoverStep || std::ranges::count(others_, peer) == 0)
             return false;
           const size_t rank = rank_of(peer, others_, ticket.sensor);
           return rank < own_rank &&
                  progress.heard <= held.heard + static_cast<int>(rank) * kTakeoverStep;
         });
}

std::vector<Ticket> Schedule::take(size_t limit, Instant now) {
  std::vector<Ticket> tickets;
  while (!queue_.empty() && tickets.size() < limit &&
         queue_.top().first + (tickets.empty() ? kLinger : Duration()) <= now) {
    const Ticket ticket = queue_.top().second;
    queue_.pop();
    const auto found = spool_.find(ticket);
    if (found == spool_.end() || found->second.in_flight) continue;
    Held& held = found->second;
    if (held.due <= now && awaits_a_busy_peer(ticket, held, now))
      held.due = now + kTakeoverStep / 2;
    if (held.due > now) {
      queue_.emplace(held.due, ticket);
    } else {
      held.in_flight = true;
      tickets.push_back(ticket);
    }
  }
  std::ranges::sort(tickets);
  return tickets;
}

void Schedule::retry(std::span<const Ticket> tickets, Instant due) {
  for (const Ticket& ticket : tickets) {
    const auto found = spool_.find(ticket);
    if (found == spool_.end()) continue;
    found->second.in_flight = false;
    found->second.due = due;
    queue_.emplace(due, ticket);
  }
}

std::optional<Instant> Schedule::next_due() const {
  return queue_.empty() ? std::nullopt : std::optional(queue_.top().first + kLinger);
}

}  // namespace bbox::peer

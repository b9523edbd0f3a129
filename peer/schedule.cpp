#include "peer/schedule.h"

#include <algorithm>

#include "peer/ranking.h"

namespace bbox::peer {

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
  if (queue_.size() > 2 * Spool::kMaxFrames) replan(self_, others_, {});
  held->second.heard = now;
  plan(held->first, held->second, now);
}

void Schedule::plan(const Ticket& ticket, Held& held, Instant from) {
  held.due =
      from + kSettle + static_cast<int>(rank_of(self_, others_, ticket.sensor)) * kTakeoverStep;
  queue_.emplace(held.due, ticket);
}

void Schedule::defer(Held& held, Instant now) {
  if (!std::exchange(held.deferred, true)) held.due = std::max(held.due, now + kDeference);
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

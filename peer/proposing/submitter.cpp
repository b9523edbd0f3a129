#include "peer/proposing/submitter.h"

#include <algorithm>

#include "core/repeat.h"
#include "ledger/blocks/messages.h"

namespace bbox::peer {

void Submitter::add(Endorsed endorsed) {
  pending_.push_back({endorsed.id,
                      ledger::submit_message(endorsed.transaction),
                      std::move(endorsed.handles),
                      endorsed.started,
                      {},
                      {}});
}

void Submitter::advance(std::span<const NodeId> orderers, Instant now, Outbox& outbox) {
  if (orderers.empty()) return;
  if (std::exchange(best_, orderers.front()) != orderers.front()) passed_over_.clear();
  size_t queued = 0;
  for (Pending& pending : pending_) {
    queued += pending.message->size();
    if (pending.sent_to && std::ranges::count(orderers, *pending.sent_to) != 0) {
      if (now - pending.sent < wait_before_repeat(queued, pending.sent - pending.started)) continue;
      pass_over(*pending.sent_to);
    }
    // Any orderer will do, since it forwards to the leader: the best that has not failed, or else
    // the one that failed longest ago.
    const NodeId target = *std::ranges::min_element(orderers, {}, [&](NodeId id) {
      const auto failed = std::ranges::find(passed_over_, id);
      return failed == passed_over_.end() ? -1 : failed - passed_over_.begin();
    });
    pending.sent_to = target;
    pending.sent = now;
    outbox.send(target, pending.message);
  }
}

std::optional<std::vector<SpoolHandle>> Submitter::committed(const Digest& id) {
  return take(std::ranges::find(pending_, id, &Pending::id));
}

std::optional<std::vector<SpoolHandle>> Submitter::refused(NodeId by, ByteView id) {
  auto handles = take(std::ranges::find_if(pending_, [&](const Pending& pending) {
    return pending.id.view() == id && pending.sent_to == by;
  }));
  if (handles) pass_over(by);
  return handles;
}

std::optional<std::vector<SpoolHandle>> Submitter::take(std::vector<Pending>::iterator pending) {
  if (pending == pending_.end()) return std::nullopt;
  std::vector<SpoolHandle> handles = std::move(pending->handles);
  pending_.erase(pending);
  return handles;
}

std::vector<SpoolHandle> Submitter::abandon() {
  std::vector<SpoolHandle> handles;
  for (const Pending& pending : std::exchange(pending_, {}))
    handles.insert(handles.end(), pending.handles.begin(), pending.handles.end());
  return handles;
}

void Submitter::pass_over(NodeId orderer) {
  std::erase(passed_over_, orderer);
  passed_over_.push_back(orderer);
}

}  // namespace bbox::peer

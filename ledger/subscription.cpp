#include "ledger/subscription.h"

#include <algorithm>

#include "core/log.h"
#include "ledger/feed.h"

namespace bbox::ledger {
namespace {

constexpr Duration kPatience = 4 * Subscription::kBeaconInterval;

}  // namespace

void Subscription::on_beacon(NodeId orderer, const pb::Message::Beacon& beacon, Instant now) {
  Source& source = sources_[orderer];
  source.height = {beacon.height()};
  source.leader = {beacon.leader()};
  source.heard = now;
}

void Subscription::disconnected(NodeId orderer) {
  sources_.erase(orderer);
  if (current_ == orderer) current_.reset();
}

void Subscription::on_block(NodeId from, Bytes bytes, Height height) {
  auto block = Block::parse(share(std::move(bytes)));
  if (!block) {
    reject(from, block.error());
    return;
  }
  // The next block is welcome from anyone. On a slow link it may come after patience has run out.
  const Height at = block->header.height;
  const size_t size = block->bytes->size();
  const bool room = from == current_ && delivered_.size() < Feed::kWindowBlocks &&
                    delivered_bytes_ < Feed::kWindowBytes;
  if (at == height.next() || (at > height && room)) {
    if (delivered_.try_emplace(at, from, *std::move(block)).second) delivered_bytes_ += size;
  }
}

std::optional<Extension> Subscription::next(const Tip& tip, Instant now) {
  while (!delivered_.empty() && delivered_.begin()->first <= tip.height.next()) {
    auto [from, block] = std::move(delivered_.extract(delivered_.begin()).mapped());
    delivered_bytes_ -= block.bytes->size();
    if (block.header.height <= tip.height) continue;
    auto extension = tip.extend(std::move(block));
    if (extension) {
      waiting_since_ = now;
      return *std::move(extension);
    }
    reject(from, extension.error());
  }
  return std::nullopt;
}

void Subscription::reject(NodeId from, const Error& fault) {
  if (log::worth_a_line(++bad_blocks_))
    log::warn("refused a block from node {}: {}", from, fault.message);
  if (from != current_) return;
  faulty_ = true;
  delivered_.clear();
  delivered_bytes_ = 0;
}

void Subscription::maintain(Height height, bool wanted, Instant now, Outbox& outbox) {
  std::erase_if(sources_,
                [&](const auto& source) { return now - source.second.heard > kPatience; });
  if (reported_height() <= height) waiting_since_ = now;

  if (current_) {
    const auto source = sources_.find(*current_);
    const bool failed = faulty_ || now - waiting_since_ > kPatience;
    if (failed && source != sources_.end()) source->second.failed = now;
    // The leader has each block first.
    const auto best = choose(height);
    const bool outranked = best && best != current_ && sources_.at(*best).leader == *best &&
                           (source == sources_.end() || source->second.leader != *current_) &&
                           sources_.at(*best).failed == Instant();
    pb::Message message;
    if (!wanted || failed || outranked || source == sources_.end()) {
      message.mutable_unsubscribe();
      outbox.send(*current_, message);
      current_.reset();
    } else if (std::exchange(acknowledged_, height) != height) {
      message.mutable_acknowledge()->set_height(height.value);
      outbox.send(*current_, message);
    }
  }

  if (current_ || !wanted) return;
  const auto chosen = choose(height);
  // With only failed orderers to ask, do not ask in a tight loop.
  if (!chosen || (sources_.at(*chosen).failed != Instant() &&
                  now - sources_.at(*chosen).failed < kBeaconInterval))
    return;
  current_ = chosen;
  faulty_ = false;
  acknowledged_ = height;
  waiting_since_ = now;
  pb::Message message;
  message.mutable_subscribe()->set_height(height.value);
  outbox.send(*chosen, message);
}

std::optional<NodeId> Subscription::choose(Height height) const {
  const std::vector<NodeId> ranked = orderers();
  const auto best = std::ranges::min_element(ranked, {}, [&](NodeId id) {
    const Source& source = sources_.at(id);
    return std::pair(source.failed, source.height <= height && source.leader != id);
  });
  return best == ranked.end() ? std::nullopt : std::optional(*best);
}

std::vector<NodeId> Subscription::orderers() const {
  std::vector<NodeId> ranked;
  ranked.reserve(sources_.size());
  for (const auto& [id, source] : sources_) ranked.push_back(id);
  std::ranges::sort(ranked, std::greater(), [&](NodeId id) {
    const Source& source = sources_.at(id);
    return std::tuple(source.leader == id, source.leader != NodeId(), source.height, id);
  });
  return ranked;
}

std::optional<NodeId> Subscription::leader() const {
  const std::vector<NodeId> ranked = orderers();
  if (ranked.empty() || sources_.at(ranked.front()).leader == NodeId()) return std::nullopt;
  return sources_.at(ranked.front()).leader;
}

Height Subscription::reported_height() const {
  Height highest;
  for (const auto& [id, source] : sources_) highest = std::max(highest, source.height);
  return highest;
}

std::optional<Height> Subscription::height_of(NodeId orderer) const {
  const auto found = sources_.find(orderer);
  return found == sources_.end() ? std::nullopt : std::optional(found->second.height);
}

}  // namespace bbox::ledger

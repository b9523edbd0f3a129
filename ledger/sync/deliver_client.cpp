#include "ledger/sync/deliver_client.h"

#include <algorithm>

#include "core/log.h"
#include "ledger/sync/deliver_server.h"

namespace bbox::ledger {
namespace {

constexpr Duration kPatience = 4 * DeliverClient::kBeaconInterval;
constexpr Duration kMostPatience = 15s;
constexpr Duration kForgiveAfter = 30s;
constexpr Duration kLongestLag = 5s;

}  // namespace

void DeliverClient::on_beacon(NodeId orderer, const pb::Message::Beacon& beacon, Instant now) {
  Source& source = sources_[orderer];
  source.height = {beacon.height()};
  source.leader = {beacon.leader()};
  source.recovering = beacon.recovering();
  source.heard = now;
}

void DeliverClient::disconnected(NodeId source, Instant now) {
  sources_.erase(source);
  peers_.erase(source);
  first_held_.erase(source);
  if (current_ != source) return;
  failed_[source] = now;
  current_.reset();
}

void DeliverClient::on_block(NodeId from, Bytes bytes, Height height) {
  auto block = Block::parse(share(std::move(bytes)));
  if (!block) {
    reject(from, block.error());
    return;
  }
  // The next block is welcome from anyone. On a slow link it may come after patience has run out.
  const Height at = block->header.height;
  const size_t size = block->bytes->size();
  const bool room = from == current_ && delivered_.size() < DeliverServer::kWindowBlocks &&
                    delivered_bytes_ < DeliverServer::kWindowBytes;
  if (at == height.next() || (at > height && room)) {
    if (delivered_.try_emplace(at, from, *std::move(block)).second) delivered_bytes_ += size;
  }
}

std::optional<Extension> DeliverClient::next(const Tip& tip, Instant now) {
  while (!delivered_.empty() && delivered_.begin()->first <= tip.height.next()) {
    auto [from, block] = std::move(delivered_.extract(delivered_.begin()).mapped());
    delivered_bytes_ -= block.bytes->size();
    if (block.header.height <= tip.height) continue;
    auto extension = tip.extend(std::move(block));
    if (extension) {
      waiting_since_ = now;
      pace_.bytes += extension->block.bytes->size();
      return *std::move(extension);
    }
    reject(from, extension.error());
  }
  return std::nullopt;
}

void DeliverClient::reject(NodeId from, const Error& fault) {
  if (log::worth_a_line(++bad_blocks_))
    log::warn("refused a block from node {}: {}", from, fault.message);
  if (from != current_) return;
  faulty_ = true;
  delivered_.clear();
  delivered_bytes_ = 0;
}

// A relay validates a block before it passes it on. What keeps this node busy keeps the relay busy
// too, and to leave it for that would only load the orderers when all are short of time.
Duration DeliverClient::patience() const {
  return current_ && is_relay(*current_) ? std::clamp(16 * busy_, kPatience, kMostPatience)
                                         : kPatience;
}

// A liar could send each block just in time to seem alive. An honest source either catches this
// node up in the course of a lap, or sends a window's worth in trying.
bool DeliverClient::is_too_slow(Height height, Instant now) {
  const bool relay = current_ && is_relay(*current_);
  if ((liars_ == 0 && !relay) || now - pace_.began < 3 * patience()) return false;
  const PaceCheck last = std::exchange(pace_, {now, vouched_height(), height});
  if (height >= last.due) return false;
  const uint64_t received = height.value - last.from.value;
  // A relay must also keep up with the ledger, since an orderer might.
  if (relay && last.due.value + received < pace_.due.value) return true;
  return received < DeliverServer::kWindowBlocks && last.bytes < DeliverServer::kWindowBytes;
}

void DeliverClient::maintain(const Tip& tip, std::optional<Height> goal, Instant now,
                             Outbox& outbox) {
  const Height height = tip.height;
  const bool wanted = goal.has_value();
  liars_ = msp::liars_tolerated(*tip.config);
  const Duration since = now - std::exchange(maintained_, now).value_or(now);
  busy_ = std::clamp(busy_ - since / 32, since, std::max(since, kMostPatience / 16));
  std::erase_if(sources_,
                [&](const auto& source) { return now - source.second.heard > kPatience; });
  std::erase_if(failed_, [&](const auto& failure) { return now - failure.second > kForgiveAfter; });
  if (goal <= height) waiting_since_ = now;
  watch_lag(height, now);

  if (current_) {
    const bool gone =
        !sources_.contains(*current_) && !peers_.contains(*current_) && !is_relay(*current_);
    const bool failed =
        gone || faulty_ || now - waiting_since_ > patience() || is_too_slow(height, now);
    if (failed) failed_[*current_] = now;
    const auto best = choose(height);

    pb::Message message;
    if (!wanted || failed || (best && outranks_current(*best))) {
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
  if (!chosen || (failed_.contains(*chosen) && now - failed_at(*chosen) < kBeaconInterval)) return;
  current_ = chosen;
  faulty_ = false;
  acknowledged_ = height;
  waiting_since_ = now;
  pace_ = {now, vouched_height(), height};
  pb::Message message;
  message.mutable_subscribe()->set_height(height.value);
  outbox.send(*chosen, message);
}

void DeliverClient::watch_lag(Height height, Instant now) {
  const Height due = vouched_height();
  if (owed_ && height >= std::min(owed_->first, due)) {
    lags_ = height < due && now - owed_->second > kLongestLag;
    owed_.reset();
  }
  if (!owed_ && height < due) owed_ = {due, now};
  lags_ = owed_ && (lags_ || now - owed_->second > kLongestLag);
}

bool DeliverClient::outranks_current(NodeId best) const {
  if (!current_ || best == current_ || failed_.contains(best)) return false;
  if (peers_.contains(best) || peers_.contains(*current_)) return false;
  if (is_relay(best) || is_relay(*current_)) return true;
  // The leader has each block first.
  return is_leader(best) && !is_leader(*current_);
}

bool DeliverClient::an_orderer_has_deleted(Height block) const {
  return std::ranges::any_of(sources_,
                             [&](const auto& source) { return has_deleted(source.first, block); });
}

std::optional<NodeId> DeliverClient::choose_relay(Height height) const {
  std::vector<NodeId> sound = relays_;
  std::erase_if(sound,
                [&](NodeId id) { return failed_.contains(id) || has_deleted(id, height.next()); });
  if (sound.size() >= kRelays) return sound[share_];
  // With no orderer in reach, one is better than none.
  return sound.empty() || !sources_.empty() ? std::nullopt : std::optional(sound.front());
}

std::optional<NodeId> DeliverClient::choose(Height height) const {
  if (const auto relay = choose_relay(height)) return relay;
  std::vector<NodeId> ranked = orderers();
  for (const auto& [id, theirs] : peers_) {
    if (theirs > height) ranked.push_back(id);
  }
  // No orderer is worth a try while it has nothing new and a peer has.
  if (ranked.size() > sources_.size())
    std::erase_if(ranked, [&](NodeId id) { return height_of(id) && height_of(id) <= height; });
  std::erase_if(ranked, [&](NodeId id) { return has_deleted(id, height.next()); });
  const auto best = std::ranges::min_element(ranked, {}, [&](NodeId id) {
    return std::pair(failed_at(id),
                     !peers_.contains(id) && height_of(id) <= height && !is_leader(id));
  });
  return best == ranked.end() ? std::nullopt : std::optional(*best);
}

std::vector<NodeId> DeliverClient::orderers() const {
  const Height vouched = vouched_height();
  std::vector<std::tuple<bool, bool, Height, NodeId>> ranks;
  ranks.reserve(sources_.size());
  for (const auto& [id, source] : sources_)
    ranks.emplace_back(is_leader(id), source.leader != NodeId(), std::min(source.height, vouched),
                       id);
  std::ranges::sort(ranks, std::greater());
  std::vector<NodeId> ranked;
  ranked.reserve(ranks.size());
  for (const auto& rank : ranks) ranked.push_back(std::get<NodeId>(rank));
  return ranked;
}

bool DeliverClient::is_named(NodeId leader) const {
  const auto backers = std::ranges::count_if(
      sources_, [&](const auto& source) { return source.second.leader == leader; });
  return leader != NodeId() && std::cmp_greater(backers, liars_);
}

std::optional<NodeId> DeliverClient::leader() const {
  for (const NodeId id : orderers()) {
    if (is_named(sources_.at(id).leader)) return sources_.at(id).leader;
  }
  return std::nullopt;
}

Height DeliverClient::height_reported_by(size_t orderers) const {
  if (sources_.size() < orderers) return {};
  std::vector<Height> heights;
  heights.reserve(sources_.size());
  for (const auto& [id, source] : sources_) heights.push_back(source.height);
  std::ranges::sort(heights, std::greater());
  return heights[orderers - 1];
}

Height DeliverClient::greatest_height() const {
  Height greatest = claimed_height();
  for (const auto& [id, height] : peers_) greatest = std::max(greatest, height);
  return greatest;
}

std::optional<Height> DeliverClient::height_of(NodeId orderer) const {
  const auto found = sources_.find(orderer);
  return found == sources_.end() ? std::nullopt : std::optional(found->second.height);
}

}  // namespace bbox::ledger

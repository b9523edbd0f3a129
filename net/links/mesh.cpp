#include "net/links/mesh.h"

#include <algorithm>

#include "core/log.h"
#include "msp/topology.h"

namespace bbox::net {
namespace {

constexpr Duration kFirstPause = 40ms;
constexpr Duration kLongestPause = 500ms;

}  // namespace

Mesh::Mesh(EventLoop& loop, const msp::Identity& identity,
           std::shared_ptr<const msp::Config> config, Observer& observer)
    : own_key_(identity.key()),
      observer_(observer),
      tls_(identity.private_key(), [this](const PublicKey& key) { return config_->knows(key); }),
      context_{loop, tls_, {Party::node, identity.network()}, *this} {
  adopt(std::move(config));
}

Mesh::~Mesh() {
  for (const auto& [id, open] : open_) open.link->close();
  for (const auto& link : handshakes_) link->close();
  for (const auto& [id, target] : targets_) {
    if (target.attempt) target.attempt->close();
  }
}

Result<void> Mesh::listen(const Address& address) {
  listener_ = BBOX_TRY(Link::listen(context_, address, [this](std::shared_ptr<Link> link) {
    // The oldest makes room, so that idle connections cannot keep members out.
    if (handshakes_.size() == kMaxHandshakes) {
      claim(*handshakes_.front())->close();
      ++refused_;
    }
    handshakes_.push_back(std::move(link));
  }));
  return {};
}

void Mesh::maintain(const std::shared_ptr<const msp::Config>& config, Instant now) {
  if (config != config_) adopt(config);
  for (auto& [id, target] : targets_) {
    if (target.attempt || now < target.next_attempt || open_.contains(id)) continue;
    const msp::Node& node = *config_->node(id);
    target.attempt = Link::dial(context_, node.address,
                                node.former_key ? std::nullopt : std::optional(node.key));
    target.pause = std::clamp(2 * target.pause, kFirstPause, kLongestPause);
    target.next_attempt = now + random_.between(target.pause / 2, target.pause);
  }
}

void Mesh::adopt(std::shared_ptr<const msp::Config> config) {
  config_ = std::move(config);
  for (const auto& [id, target] : std::exchange(targets_, {})) {
    if (target.attempt) target.attempt->close();
  }
  for (const msp::Node* node : msp::nodes_to_dial(*config_, own_key_)) targets_[node->id];

  std::vector<NodeId> revoked;
  for (const auto& [id, open] : open_) {
    const msp::Node* holder = config_->node(open.key);
    if (is_client(id) ? !config_->knows(open.key) : holder == nullptr || holder->id != id)
      revoked.push_back(id);
  }
  for (const NodeId id : revoked) drop(id);
}

void Mesh::rekey(const PrivateKey& key) {
  own_key_ = key.public_key();
  tls_.use(key);
  for (const auto& link : std::exchange(handshakes_, {})) link->close();
  while (!open_.empty()) drop(open_.begin()->first);
  adopt(config_);
}

size_t Mesh::linked_orderers() const {
  return static_cast<size_t>(std::ranges::count_if(
      open_, [&](const auto& entry) { return config_->orderer(entry.first) != nullptr; }));
}

void Mesh::send(NodeId to, const Packet& packet) {
  const auto found = open_.find(to);
  if (found == open_.end()) return;
  if (!is_client(to)) sent_bytes_ += Packet::kHeaderSize + packet.message.size();
  found->second.link->send(packet);
}

std::vector<std::string> Mesh::neighbours() const {
  std::vector<std::string> names;
  for (const auto& [id, open] : open_) {
    if (!is_client(id)) names.push_back(config_->node(id)->name);
  }
  return names;
}

void Mesh::opened(Link& link, const PublicKey& key, Party party) {
  std::shared_ptr<Link> owned = claim(link);
  const auto id = admit(key, party);
  if (!id) {
    ++refused_;
    link.close();
    return;
  }
  // The other side would not call again if the old link still worked for it.
  if (open_.contains(*id)) drop(*id);
  open_[*id] = {std::move(owned), key};
  ids_[&link] = *id;
  if (const auto target = targets_.find(*id); target != targets_.end()) {
    target->second.pause = {};
    target->second.last_failure.clear();
  }
  if (!is_client(*id)) log::info("linked to {}", config_->node(*id)->name);
  observer_.connected(*id);
}

// The configuration may have changed since the handshake checked the key.
std::optional<NodeId> Mesh::admit(const PublicKey& key, Party party) {
  if (party == Party::node) {
    const msp::Node* node = config_->node(key);
    return node == nullptr || key == own_key_ ? std::nullopt : std::optional(node->id);
  }
  const auto clients =
      static_cast<size_t>(std::distance(open_.lower_bound(kFirstClient), open_.end()));
  if (!config_->knows(key) || clients == kMaxClients) return std::nullopt;
  while (open_.contains(next_client_)) next_client_ = std::max(next_client_.next(), kFirstClient);
  return std::exchange(next_client_, std::max(next_client_.next(), kFirstClient));
}

void Mesh::received(Link& link, const Packet& packet) {
  observer_.received(ids_.at(&link), packet);
}

void Mesh::lost(Link& link, const Error& cause) {
  if (const auto found = ids_.find(&link); found != ids_.end()) {
    const NodeId id = found->second;
    if (!is_client(id))
      log::warn("lost the link to {}: {}", config_->node(id)->name, cause.message);
    drop(id);
    return;
  }
  const auto target = std::ranges::find(
      targets_, &link, [](const auto& entry) { return entry.second.attempt.get(); });
  if (target == targets_.end()) {
    if (log::worth_a_line(++refused_))
      log::warn("refused a link ({} so far): {}", refused_, cause.message);
  } else if (std::exchange(target->second.last_failure, cause.message) != cause.message) {
    const msp::Node& node = *config_->node(target->first);
    log::warn("cannot link to {} at {}: {}", node.name, node.address.text(), cause.message);
  }
  claim(link);
}

// Takes a link that is not yet open from whichever list holds it.
std::shared_ptr<Link> Mesh::claim(const Link& link) {
  for (auto& [id, target] : targets_) {
    if (target.attempt.get() == &link) return std::move(target.attempt);
  }
  const auto found =
      std::ranges::find(handshakes_, &link, [](const auto& held) { return held.get(); });
  BBOX_CHECK(found != handshakes_.end());
  std::shared_ptr<Link> owned = std::move(*found);
  handshakes_.erase(found);
  return owned;
}

void Mesh::drop(NodeId id) {
  const std::shared_ptr<Link> link = open_.extract(id).mapped().link;
  ids_.erase(link.get());
  link->close();
  observer_.disconnected(id);
}

}  // namespace bbox::net

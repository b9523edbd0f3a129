// A node's links: keeps one to each neighbour that the configuration gives it, and takes calls from
// admin clients.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <vector>

#include "core/random.h"
#include "msp/config.h"
#include "msp/identity.h"
#include "net/links/link.h"

namespace bbox::net {

class Mesh final : Link::Observer {
 public:
  static constexpr size_t kMaxClients = 128;
  static constexpr size_t kMaxHandshakes = 128;

  // connected and disconnected alternate for each id.
  class Observer {
   public:
    virtual ~Observer() = default;
    virtual void connected(NodeId id) = 0;
    virtual void received(NodeId from, const Packet& packet) = 0;
    virtual void disconnected(NodeId id) = 0;
  };

  Mesh(EventLoop& loop, const msp::Identity& identity, std::shared_ptr<const msp::Config> config,
       Observer& observer);
  Mesh(const Mesh&) = delete;
  Mesh& operator=(const Mesh&) = delete;
  ~Mesh() override;

  Result<void> listen(const Address& address);

  // Closes the links of those whom a new configuration drops, and dials whoever is due.
  void maintain(const std::shared_ptr<const msp::Config>& config, Instant now);

  // Drops every link, and makes them again with this key.
  void rekey(const PrivateKey& key);

  // Dropped if there is no link.
  void send(NodeId to, const Packet& packet);

  // The names of the nodes that it has a link to.
  std::vector<std::string> neighbours() const;
  size_t linked_orderers() const;
  uint64_t refused() const { return refused_; }
  // Of messages to nodes, before TLS.
  uint64_t sent_bytes() const { return sent_bytes_; }

 private:
  struct Open {
    std::shared_ptr<Link> link;
    PublicKey key;
  };

  struct Target {
    std::shared_ptr<Link> attempt;
    Instant next_attempt;
    Duration pause{};
    std::string last_failure;
  };

  void opened(Link& link, const PublicKey& key, Party party) override;
  void received(Link& link, const Packet& packet) override;
  void lost(Link& link, const Error& cause) override;

  void adopt(std::shared_ptr<const msp::Config> config);
  std::shared_ptr<Link> claim(const Link& link);
  std::optional<NodeId> admit(const PublicKey& key, Party party);
  void drop(NodeId id);

  PublicKey own_key_;
  std::shared_ptr<const msp::Config> config_;
  Observer& observer_;
  Tls tls_;
  Link::Context context_;
  Random random_{random_seed()};
  std::unique_ptr<Listener> listener_;

  std::map<NodeId, Open> open_;
  std::map<const Link*, NodeId> ids_;
  std::map<NodeId, Target> targets_;
  std::deque<std::shared_ptr<Link>> handshakes_;
  NodeId next_client_ = kFirstClient;
  uint64_t refused_ = 0;
  uint64_t sent_bytes_ = 0;
};

}  // namespace bbox::net

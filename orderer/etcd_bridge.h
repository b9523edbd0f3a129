// Puts etcd in the place of consensus::kArbiter.
#pragma once

#include "net/etcd/client.h"
#include "net/state_machine.h"

namespace bbox::orderer {

// The same state machine, but that its messages to the arbiter go to etcd, and the replies come in.
class EtcdBridge final : public net::StateMachine {
 public:
  explicit EtcdBridge(net::StateMachine& inner) : inner_(inner) {}

  Result<void> open(net::EventLoop& loop, const net::EtcdSettings& settings);

  void connected(NodeId id, Instant now) override { inner_.connected(id, now); }
  void disconnected(NodeId id, Instant now) override { inner_.disconnected(id, now); }
  Result<void> receive(NodeId from, ByteView message, Instant now) override {
    return inner_.receive(from, message, now);
  }
  Result<Output> step(Now now) override;
  const std::shared_ptr<const msp::Config>& config() const override { return inner_.config(); }
  Result<void> rekey(const msp::Identity& identity) override { return inner_.rekey(identity); }

 private:
  net::StateMachine& inner_;
  // Those of one turn of the event loop.
  std::vector<Bytes> replies_;
  std::unique_ptr<net::EtcdClient> client_;
};

}  // namespace bbox::orderer

#include "orderer/etcd_bridge.h"

#include "consensus/engine.h"

namespace bbox::orderer {

Result<void> EtcdBridge::open(net::EventLoop& loop, const net::EtcdSettings& settings) {
  client_ = BBOX_TRY(net::EtcdClient::open(
      loop, settings, [this](Bytes reply) { replies_.push_back(std::move(reply)); }));
  return {};
}

Result<net::StateMachine::Output> EtcdBridge::step(Now now) {
  for (const Bytes& reply : std::exchange(replies_, {}))
    BBOX_TRY(inner_.receive(consensus::kArbiter, reply, now.instant));
  Output output = BBOX_TRY(inner_.step(now));
  for (const auto& [to, message] : output.messages) {
    if (to == consensus::kArbiter) client_->send(*message);
  }
  std::erase_if(output.messages, [](const Outgoing& out) { return out.to == consensus::kArbiter; });
  return output;
}

}  // namespace bbox::orderer

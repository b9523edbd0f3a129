#include "ledger/sync/deliver_server.h"

namespace bbox::ledger {

void DeliverServer::receive(NodeId from, const pb::Message& message) {
  if (message.has_subscribe()) subscribers_[from] = {{message.subscribe().height()}, {}, 0};
  if (message.has_acknowledge()) acknowledge(from, {message.acknowledge().height()});
  if (message.has_unsubscribe()) unsubscribe(from);
}

void DeliverServer::acknowledge(NodeId subscriber, Height height) {
  const auto found = subscribers_.find(subscriber);
  if (found == subscribers_.end()) return;
  auto& [sent, in_flight, bytes_in_flight] = found->second;
  sent = std::max(sent, height);
  while (in_flight.size() > sent.value - height.value) {
    bytes_in_flight -= in_flight.front();
    in_flight.pop_front();
  }
}

Result<void> DeliverServer::pump(const Chain& chain, Outbox& outbox) {
  // Subscribers that keep up all want the same blocks, which are read once.
  std::map<Height, SharedBytes> messages;
  for (auto& [id, subscriber] : subscribers_) {
    auto& [sent, in_flight, bytes_in_flight] = subscriber;
    while (sent < chain.tip().height && in_flight.size() < kWindowBlocks &&
           bytes_in_flight < kWindowBytes) {
      sent = sent.next();
      SharedBytes& bytes = messages[sent];
      if (!bytes) {
        pb::Message message;
        message.mutable_deliver()->set_block(*BBOX_TRY(chain.bytes_at(sent)));
        bytes = share(message.SerializeAsString());
      }
      in_flight.push_back(bytes->size());
      bytes_in_flight += bytes->size();
      outbox.send(id, bytes);
    }
  }
  return {};
}

Result<void> send_config_block(const Chain& chain, uint64_t sequence, NodeId to, Outbox& outbox) {
  pb::Message message;
  Bytes& block = *message.mutable_config_block()->mutable_block();
  if (const auto height = BBOX_TRY(chain.find_config(sequence)))
    block = *BBOX_TRY(chain.bytes_at(*height));
  outbox.send(to, message);
  return {};
}

}  // namespace bbox::ledger

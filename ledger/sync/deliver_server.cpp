#include "ledger/sync/deliver_server.h"

#include "ledger/blocks/messages.h"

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

void DeliverServer::pump(const Chain& chain, Outbox& outbox) {
  // Subscribers that keep up all want the same blocks, which are read once.
  std::map<Height, SharedBytes> messages;
  for (auto& [id, subscriber] : subscribers_) {
    auto& [sent, in_flight, bytes_in_flight] = subscriber;
    if (sent.next() < chain.segments()->first_held()) continue;
    while (sent < chain.tip().height && in_flight.size() < kWindowBlocks &&
           bytes_in_flight < kWindowBytes) {
      SharedBytes& bytes = messages[sent.next()];
      if (!bytes) {
        // The subscriber waits for the repair, or turns to another node.
        if (chain.damaged().contains(sent.next()) || !chain.segments()->prepare(sent.next())) break;
        const auto block = chain.bytes_at(sent.next());
        if (!block) break;
        bytes = deliver_message(**block);
      }
      sent = sent.next();
      in_flight.push_back(bytes->size());
      bytes_in_flight += bytes->size();
      outbox.send(id, bytes);
    }
  }
}

Result<void> send_config_block(const Chain& chain, uint64_t sequence, NodeId to, Outbox& outbox) {
  pb::Message message;
  Bytes& block = *message.mutable_config_block()->mutable_block();
  if (const auto height = BBOX_TRY(chain.find_config(sequence))) {
    const auto bytes = chain.bytes_at(*height);
    if (!bytes) return {};
    block = **bytes;
  }
  outbox.send(to, message);
  return {};
}

size_t show_block(const Chain& chain, Height height, bool header_only, NodeId to, Outbox& outbox) {
  if (height > chain.tip().height || chain.damaged().contains(height)) return 0;
  const auto header = chain.header_at(height);
  if (!header) return 0;
  const auto block = header_only ? share(header->bytes) : chain.bytes_at(height);
  if (!block) return 0;
  pb::Message message;
  message.mutable_show()->set_block(**block);
  outbox.send(to, message);
  return header_only ? header->parsed_bytes : (*block)->size();
}

void ask_for_block(Height height, bool header_only, NodeId from, Outbox& outbox) {
  pb::Message message;
  message.mutable_fetch_block()->set_height(height.value);
  message.mutable_fetch_block()->set_header_only(header_only);
  outbox.send(from, message);
}

}  // namespace bbox::ledger

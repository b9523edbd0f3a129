// Delivers blocks from any height. deliver_client.h is the other end.
#pragma once

#include <deque>
#include <map>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "ledger/store/chain.h"

namespace bbox::ledger {

// Each subscriber has a window of unacknowledged blocks, so a slow one holds up only itself.
class DeliverServer {
 public:
  static constexpr size_t kWindowBlocks = 128;
  static constexpr size_t kWindowBytes = 4 << 20;

  // Takes Subscribe, Acknowledge and Unsubscribe, and passes over any other message.
  void receive(NodeId from, const pb::Message& message);
  void unsubscribe(NodeId subscriber) { subscribers_.erase(subscriber); }

  // Sends whatever the windows have room for.
  void pump(const Chain& chain, Outbox& outbox);

 private:
  struct Subscriber {
    Height sent;
    std::deque<size_t> in_flight;  // sizes of the blocks up to `sent`
    size_t bytes_in_flight = 0;
  };

  void acknowledge(NodeId subscriber, Height height);

  std::map<NodeId, Subscriber> subscribers_;
};

// Answers a FetchConfig message.
Result<void> send_config_block(const Chain& chain, uint64_t sequence, NodeId to, Outbox& outbox);

// Sends a Show message, unless the block is damaged or not there. Gives the bytes read.
size_t show_block(const Chain& chain, Height height, bool header_only, NodeId to, Outbox& outbox);
void ask_for_block(Height height, bool header_only, NodeId from, Outbox& outbox);

}  // namespace bbox::ledger

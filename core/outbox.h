#pragma once

#include <utility>
#include <vector>

#include "core/types.h"

namespace bbox {

struct Outgoing {
  NodeId to;
  SharedBytes message;
};

// Where protocol logic leaves its messages. Any of them may be lost on the way.
class Outbox {
 public:
  void send(NodeId to, SharedBytes message) { messages_.push_back({to, std::move(message)}); }

  template <class Message>
  void send(NodeId to, const Message& message)
    requires requires { message.SerializeAsString(); }
  {
    send(to, share(message.SerializeAsString()));
  }

  std::vector<Outgoing> take() { return std::exchange(messages_, {}); }

 private:
  std::vector<Outgoing> messages_;
};

}  // namespace bbox

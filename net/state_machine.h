// A node's protocol logic, as its host sees it.
#pragma once

#include <memory>
#include <vector>

#include "core/outbox.h"
#include "core/result.h"
#include "core/time.h"
#include "msp/config.h"
#include "msp/identity.h"

namespace bbox::net {

// Deterministic: it opens no socket and reads no clock, and reaches its disk only through a store
// that it was given. An error means that this disk has failed, and the node must stop.
class StateMachine {
 public:
  struct Output {
    std::vector<Outgoing> messages;
    // step() is due again by then, even with no input.
    Instant next_step;
  };

  virtual ~StateMachine() = default;

  virtual void connected(NodeId id, Instant now) = 0;
  virtual void disconnected(NodeId id, Instant now) = 0;
  // `from` is authenticated, though perhaps by a newer configuration than config(). The message may
  // be anything.
  virtual Result<void> receive(NodeId from, ByteView message, Instant now) = 0;

  // Acts on the inputs since the last step, and on timers. What the messages promise is durable.
  virtual Result<Output> step(Now now) = 0;

  virtual const std::shared_ptr<const msp::Config>& config() const = 0;

  // The configuration lists this key in place of the one that the node has had.
  virtual Result<void> rekey(const msp::Identity& identity) = 0;
};

}  // namespace bbox::net

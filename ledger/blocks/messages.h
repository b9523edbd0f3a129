// The serialised Messages that carry a transaction or a block, each made with one copy of it.
#pragma once

#include "core/proto/wire.pb.h"
#include "core/proto/wire_format.h"

namespace bbox::ledger {

inline SharedBytes propose_message(ByteView transaction) {
  return share(
      wire::wrap({pb::Message::kProposeFieldNumber, pb::Message::Propose::kTransactionFieldNumber},
                 transaction));
}

inline SharedBytes submit_message(ByteView transaction) {
  return share(
      wire::wrap({pb::Message::kSubmitFieldNumber, pb::Message::Submit::kTransactionFieldNumber},
                 transaction));
}

inline SharedBytes deliver_message(ByteView block) {
  return share(wire::wrap(
      {pb::Message::kDeliverFieldNumber, pb::Message::Deliver::kBlockFieldNumber}, block));
}

}  // namespace bbox::ledger

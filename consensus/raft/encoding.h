// Entries and positions have one form, on the wire and on disk.
#pragma once

#include "consensus/raft/log.h"
#include "core/proto/raft.pb.h"

namespace bbox::consensus::raft {

inline pb::RaftEntry encode(const Entry& entry) {
  pb::RaftEntry message;
  message.set_term(entry.term.value);
  message.set_height(entry.height.value);
  if (entry.block) message.set_block(*entry.block);
  return message;
}

// Moves the block out of the message.
inline Entry entry_from(pb::RaftEntry& message) {
  return {{message.term()},
          {message.height()},
          message.block().empty() ? nullptr : share(std::move(*message.mutable_block()))};
}

inline pb::RaftPosition encode(const Position& position) {
  pb::RaftPosition message;
  message.set_index(position.index);
  message.set_term(position.term.value);
  message.set_height(position.height.value);
  return message;
}

inline Position position_from(const pb::RaftPosition& message) {
  return {message.index(), {message.term()}, {message.height()}};
}

}  // namespace bbox::consensus::raft

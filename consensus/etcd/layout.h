// How a ledger lies in etcd.
//
//   bbox/NETWORK/head                  EtcdHead
//   bbox/NETWORK/blocks/HEIGHT/INDEX   EtcdPart
#pragma once

#include "consensus/engine.h"
#include "core/proto/etcd.pb.h"

namespace bbox::consensus::etcd {

constexpr uint32_t kLayoutVersion = 1;

class Layout {
 public:
  using Range = pb::EtcdRequest::Range;

  explicit Layout(const NetworkId& network) : prefix_("bbox/" + network.hex() + "/") {}

  const std::string& prefix() const { return prefix_; }
  Bytes head() const { return prefix_ + "head"; }
  Bytes part(Height height, uint32_t index) const;

  Range everything() const;
  Range parts_from(Height height, uint32_t index, uint32_t limit) const;
  Range blocks_up_to(Height height) const;

 private:
  std::string prefix_;
};

// A block in the form in which it is cut into parts.
struct OutgoingBlock {
  static OutgoingBlock of(Block block, bool may_compress);

  ByteView bytes() const { return compressed.empty() ? *block.bytes : compressed; }
  uint32_t expanded_size() const {
    return compressed.empty() ? 0 : static_cast<uint32_t>(block.bytes->size());
  }

  Block block;
  Bytes compressed;
};

// Puts blocks together, in order, from parts that may be missing, repeated or left over from a
// leader that never finished.
class Assembler {
 public:
  explicit Assembler(Height done) : done_(done) {}

  // The last block that is whole, and the part of the next that is wanted now.
  Height done() const { return done_; }
  uint32_t index() const { return index_; }

  // Gives the block that this part completes.
  std::optional<Block> add(const pb::EtcdPart& part);
  // For blocks that have come by another way.
  void skip_to(Height done);

 private:
  Height done_;
  // A leader writes a height once, so parts of one epoch belong together.
  uint64_t epoch_ = 0;
  uint32_t index_ = 0;
  Bytes bytes_;
};

}  // namespace bbox::consensus::etcd

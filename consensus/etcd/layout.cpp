#include "consensus/etcd/layout.h"

#include "core/zstd_frame.h"

namespace bbox::consensus::etcd {
namespace {

// Above any block that fits in a link's message.
constexpr size_t kMaxBlockSize = 16 << 20;

Layout::Range range_between(Bytes key, Bytes end) {
  Layout::Range range;
  range.set_key(std::move(key));
  range.set_end(std::move(end));
  return range;
}

}  // namespace

Bytes Layout::part(Height height, uint32_t index) const {
  return fmt::format("{}blocks/{:020}/{:06}", prefix_, height.value, index);
}

Layout::Range Layout::everything() const { return range_between(prefix_, prefix_ + "~"); }

Layout::Range Layout::parts_from(Height height, uint32_t index, uint32_t limit) const {
  Range range = range_between(part(height, index), prefix_ + "blocks/~");
  range.set_limit(limit);
  return range;
}

Layout::Range Layout::blocks_up_to(Height height) const {
  return range_between(part({}, 0), part(height.next(), 0));
}

// etcd's gateway spends far longer on a byte of JSON than zstd does on leaving it out.
OutgoingBlock OutgoingBlock::of(Block block, bool may_compress) {
  Bytes frame = may_compress ? compress_quickly(*block.bytes) : Bytes();
  if (frame.size() >= block.bytes->size()) frame = {};
  return {std::move(block), std::move(frame)};
}

std::optional<Block> Assembler::add(const pb::EtcdPart& part) {
  if (part.height() != done_.next().value) return std::nullopt;
  if (part.epoch() != epoch_ || bytes_.size() > kMaxBlockSize) {
    // A later epoch's parts replace an earlier one's, and never the other way round.
    if (part.epoch() < epoch_) return std::nullopt;
    *this = Assembler(done_);
    epoch_ = part.epoch();
  }
  if (part.index() != index_) return std::nullopt;
  ++index_;
  bytes_ += part.bytes();
  if (!part.last()) return std::nullopt;
  std::optional<Bytes> whole = std::exchange(bytes_, {});
  if (part.expanded_size() != 0) {
    whole = part.expanded_size() <= kMaxBlockSize ? expand_frame(*whole, part.expanded_size())
                                                  : std::nullopt;
  }
  if (!whole) {
    index_ = 0;
    return std::nullopt;
  }
  Block block{done_.next(), share(*std::move(whole))};
  skip_to(block.height);
  return block;
}

void Assembler::skip_to(Height done) {
  if (done > done_) *this = Assembler(done);
}

}  // namespace bbox::consensus::etcd

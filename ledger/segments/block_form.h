// How a block is taken apart for a segment, and put together again.
#pragma once

#include <optional>
#include <span>

#include "ledger/segments/segment.h"

namespace bbox::ledger {

// Leaves out of each header what follows from the one before. One that would not come back the
// same is kept whole.
class HeaderCoder {
 public:
  HeaderCoder(Height first, const Digest& previous) : height_(first), previous_(previous) {}

  void append(ByteView header, Bytes& column);
  Bytes read(ColumnReader& column);

 private:
  Bytes restore(ByteView relative) const;
  void pass(ByteView header);

  Height height_;
  Digest previous_;
  uint64_t time_ = 0;
};

// Requires a block that parses.
Bytes header_in(ByteView block);

// A transaction of readings without them: its nonce, statements and signatures. One that is not
// serialised in the usual way does not come back from that.
Bytes without_readings(ByteView transaction);
std::optional<Bytes> with_readings(ByteView remainder, const ReadingBatch& batch);

std::optional<Bytes> assemble_block(const PackedHeader& header, std::vector<Bytes> transactions);

}  // namespace bbox::ledger

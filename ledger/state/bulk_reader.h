// Goes through millions of one chain's readings, on a thread of its own.
//
// Most lie in segments, alone at their indexes. A segment leaves out each seal that matches, so
// their statuses take no hashing and no Version. Any other bucket is read as a query reads it.
#pragma once

#include "ledger/state/history.h"

namespace bbox::ledger {

struct BareVersion {
  uint32_t index = 0;
  Status status = Status::recorded;
  Timestamp received;
  ByteView payload;
};

class BulkReader {
 public:
  // The versions of one bucket, in order of index and then of commit.
  using Visitor = std::function<void(std::span<const BareVersion>)>;

  // Copies what it needs, on the history's own thread. It sees the chain as it is now.
  BulkReader(const History& history, const Sensor& chain)
      : chain_(chain), history_(history.copy_for(chain)) {}

  const Sensor& chain() const { return chain_; }

  // Visits those of the buckets that may hold a version heard in the period. It can fail because
  // the node has packed or moved what it was about to read; a new reader then gets further.
  Result<void> read(uint32_t first_bucket, uint32_t last_bucket, Period period,
                    const Visitor& visit);

 private:
  struct Packed {
    FindingsEntry entry;
    Bytes findings;
  };

  Result<void> check_nothing_was_erased() const;
  // False if the bucket needs the long way.
  Result<bool> read_quickly(std::span<const Packed> chunks);
  Result<bool> add_chunk(const Packed& packed);
  Result<void> read_in_full(uint32_t bucket, uint32_t after);

  Sensor chain_;
  History history_;
  std::vector<BareVersion> versions_;
  // What their payloads point into.
  std::vector<SharedBytes> pages_;
  std::vector<Judged> judged_;
  ChunkFindings found_;
};

}  // namespace bbox::ledger

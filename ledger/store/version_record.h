// A pb::Version as the index stores it, written and read without that class. There is one for every
// reading, and the versions of a transaction differ in little but what the sensor said.
#pragma once

#include "core/proto/store.pb.h"
#include "ledger/blocks/readings.h"

namespace bbox::ledger {

using Version = pb::Version;

// Writes versions that have all else in common with one.
class VersionWriter {
 public:
  void take_after(const Version& model);
  // Valid until the next call.
  ByteView write(const Reading& reading, Milliseconds commit_delay);

 private:
  // The model's fields on either side of the delay.
  Bytes before_delay_;
  Bytes after_delay_;
  Bytes record_;
};

struct VersionView {
  // False if the record is damaged.
  bool read(ByteView record);

  uint32_t index = 0;
  Content content;
  int64_t received_ms = 0;
  uint64_t height = 0;
  uint32_t transaction = 0;
  bool is_amendment = false;
  // The fields that a segment does not have, as a serialised Version.
  Bytes kind;
};

}  // namespace bbox::ledger

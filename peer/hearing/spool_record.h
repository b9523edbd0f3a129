// A SpoolSegment, written and read in place. Every frame passes through one, and under overload
// it does so twice.
#pragma once

#include <vector>

#include "peer/hearing/hearing.h"

namespace bbox::peer {

struct RecordedFrame {
  Frame frame;
  Hearing hearing;
};

void append_to_record(ByteView frame, const Hearing& hearing, Bytes& record);
// The frames point into the record. Nothing if it is damaged.
std::optional<std::vector<RecordedFrame>> read_record(ByteView record);

}  // namespace bbox::peer

// Finds sensors' frames in the bytes of a serial line, where each is COBS-encoded and ends with a
// zero. Does no I/O.
#pragma once

#include <vector>

#include "core/bytes.h"

namespace bbox::net {

// A frame as a sensor puts it on the line.
Bytes encode_for_serial(ByteView frame);

// Noise costs only the frames that it touches. In particular a frame is found behind noise, or
// behind the stump of one that a power failure cut short, with no zero between them.
class SerialDecoder {
 public:
  struct Output {
    // Not verified, and perhaps of a version that this release cannot read.
    std::vector<Bytes> frames;
    // Lines such as "bbox: the chain is spent", without the prefix. Anyone could have sent them.
    std::vector<std::string> complaints;
    // Bytes that were part of neither.
    size_t noise = 0;
  };

  Output feed(ByteView bytes);

 private:
  void end_packet(Output& output);

  Bytes packet_;
};

}  // namespace bbox::net

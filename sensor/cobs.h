// Consistent Overhead Byte Stuffing, which frees the zero byte to end a frame on a serial line.
#pragma once

#include <stddef.h>
#include <stdint.h>

namespace bbox {
namespace sensor {

// Bytes with no zero among them go in runs of at most this many, each after its length plus one.
constexpr uint8_t kLongestCobsRun = 254;

// With the closing zero.
constexpr size_t max_cobs_size(size_t size) { return size + size / kLongestCobsRun + 2; }

// Calls put(byte) for each byte of the encoding, and then for the closing zero.
template <class Put>
void write_cobs(const uint8_t* bytes, size_t size, Put put) {
  const uint8_t* const end = bytes + size;
  while (true) {
    uint8_t run = 0;
    while (run < kLongestCobsRun && bytes + run != end && bytes[run] != 0) ++run;
    put(static_cast<uint8_t>(run + 1));
    for (uint8_t i = 0; i < run; ++i) put(*bytes++);
    if (bytes == end) break;
    // A shorter run stands for the zero that ended it.
    if (run < kLongestCobsRun) ++bytes;
  }
  put(static_cast<uint8_t>(0));
}

}  // namespace sensor
}  // namespace bbox

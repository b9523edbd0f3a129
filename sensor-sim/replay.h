#pragma once

#include <vector>

#include "core/file.h"

namespace bbox::sim {

struct ReplayFile {
  Path path;
  uint64_t skip = 0;
  // The first non-empty line after those names the columns, and is not sent.
  bool has_header = false;
  // As in TableText.
  std::string encoding{};
};

struct Replay {
  std::string header;
  // The non-empty ones, as UTF-8 without their line ends.
  std::vector<Bytes> lines;
  // Of each in the file, from 1.
  std::vector<uint32_t> numbers;
  std::string assumption;
};

// Refuses the whole file, by line number, if a line does not fit a frame with these flags.
Result<Replay> load_replay(const ReplayFile& source, uint8_t flags = 0);

}  // namespace bbox::sim

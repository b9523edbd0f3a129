// A ledger as a folder of segment files. It is extended by adding files, and none ever changes.
// The archive folder of a node is one too.
#pragma once

#include "ledger/store/block_reader.h"

namespace bbox::ledger {

bool is_segment_archive(const Path& folder);
// Past a damaged file it ends where the sound ones do, if `tolerant`, and otherwise fails.
Result<std::unique_ptr<BlockReader>> open_segment_archive(const Path& folder,
                                                          bool tolerant = false);

struct Extended {
  // The first block that was written. It is above the tip if none was.
  Height first;
  Tip tip;
};

// Adds the blocks that the folder lacks, and checks the link and the certificate of each. Refuses a
// folder of another network or branch.
Result<Extended> extend_segment_archive(const Path& folder, BlockReader& blocks,
                                        const Genesis& genesis, const Progress& progress);

}  // namespace bbox::ledger

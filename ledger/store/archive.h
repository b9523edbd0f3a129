// A ledger as one portable file: the line "bbox ledger archive 1", the height of its last block (8
// bytes), and then a record for each block from the genesis block on.
#pragma once

#include "core/file.h"
#include "ledger/store/block_reader.h"

namespace bbox::ledger {

// A record is the block's size (4 bytes), then the block.
void append_record(ByteView block, Bytes& records);
// Takes the first off `records`, and gives nothing if it is cut short.
std::optional<ByteView> take_record(ByteView& records);

// Checks each block's link and certificate as it goes. The file appears only once it is whole, and
// never in the place of another. Gives the tip.
Result<Tip> write_archive(const Path& file, BlockReader& blocks, const Genesis& genesis,
                          const Progress& progress);

Result<std::unique_ptr<BlockReader>> open_archive(const Path& file);

}  // namespace bbox::ledger

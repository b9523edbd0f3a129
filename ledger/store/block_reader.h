// The blocks of a ledger, wherever they lie. Nothing in them has been checked.
#pragma once

#include <functional>
#include <memory>

#include "ledger/blocks/genesis.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

class BlockReader {
 public:
  virtual ~BlockReader() = default;

  virtual Height head() const = 0;
  // The blocks below this are gone, but for the genesis block and others that are never deleted.
  virtual Height first_held() const { return {}; }
  // Requires a height up to the head, and is quickest for one after another. An error names the
  // block.
  virtual Result<SharedBytes> read(Height height) = 0;

  Result<Digest> hash_at(Height height);
  // Refuses a ledger of another network.
  Result<void> check_genesis(const Genesis& genesis);
};

using Progress = std::function<void(Height done, Height total)>;

// The store must outlive it.
Result<std::unique_ptr<BlockReader>> blocks_in(const Store& store);

// Visits each block above the genesis block, once its link and certificate have been checked.
Result<void> follow(BlockReader& blocks, const Genesis& genesis, const Progress& progress,
                    const std::function<Result<void>(const Extension&)>& visit);
// The same from a tip that the caller trusts.
Result<void> follow(BlockReader& blocks, Tip tip, const Progress& progress,
                    const std::function<Result<void>(const Extension&)>& visit);

}  // namespace bbox::ledger

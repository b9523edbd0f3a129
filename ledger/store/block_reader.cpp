#include "ledger/store/block_reader.h"

#include "core/proto/store.pb.h"
#include "ledger/store/chain.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

class StoredBlocks final : public BlockReader {
 public:
  StoredBlocks(const Store& store, Height head) : store_(store), head_(head) {}

  Height head() const override { return head_; }
  Result<SharedBytes> read(Height height) override { return stored_block(store_, height); }

 private:
  const Store& store_;
  Height head_;
};

}  // namespace

Result<Digest> BlockReader::hash_at(Height height) {
  const SharedBytes bytes = BBOX_TRY(read(height));
  return BBOX_TRY(CertifiedHeader::parse(*bytes)).hash;
}

Result<void> BlockReader::check_genesis(const Genesis& genesis) {
  if (*BBOX_TRY(read({})) != *genesis.bytes)
    return fail("block 0: it differs from the genesis block");
  return {};
}

Result<std::unique_ptr<BlockReader>> blocks_in(const Store& store) {
  const auto label = BBOX_TRY(store.get_message<pb::StoreLabel>(keys::label()));
  if (label) BBOX_TRY(check_version("the data folder", label->version(), keys::kStoreVersion));
  const auto head = BBOX_TRY(store.get_number(keys::head()));
  if (!label || !head) return fail("the data folder holds no ledger");
  return std::unique_ptr<BlockReader>(std::make_unique<StoredBlocks>(store, Height{*head}));
}

Result<void> follow(BlockReader& blocks, const Genesis& genesis, const Progress& progress,
                    const std::function<Result<void>(const Extension&)>& visit) {
  BBOX_TRY(blocks.check_genesis(genesis));
  for (Tip tip = genesis.tip; tip.height < blocks.head();) {
    SharedBytes bytes = BBOX_TRY(blocks.read(tip.height.next()));
    const Extension extension = BBOX_TRY(tip.extend(std::move(bytes)));
    BBOX_TRY(visit(extension));
    tip = extension.tip;
    if (progress) progress(tip.height, blocks.head());
  }
  return {};
}

}  // namespace bbox::ledger

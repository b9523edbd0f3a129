#include "ledger/store/block_reader.h"

#include "core/proto/store.pb.h"
#include "ledger/store/keys.h"
#include "ledger/store/segment_catalog.h"

namespace bbox::ledger {
namespace {

class StoredBlocks final : public BlockReader {
 public:
  StoredBlocks(std::shared_ptr<SegmentCatalog> segments, Height head)
      : segments_(std::move(segments)), head_(head) {
    segments_->allow_threads();
  }

  Height head() const override { return head_; }
  Height first_held() const override { return segments_->first_held(); }

  Result<SharedBytes> read(Height height) override {
    auto bytes = segments_->original_block(height);
    // A reader that goes through a segment will want the next.
    const SegmentEntry* entry = segments_->entry_at(height);
    if (entry != nullptr && height == next_ && height.value == entry->first() + 1)
      segments_->prepare({entry->last() + 1});
    next_ = height.next();
    return bytes;
  }

 private:
  std::shared_ptr<SegmentCatalog> segments_;
  Height head_;
  Height next_;
};

}  // namespace

Result<Digest> BlockReader::hash_at(Height height) {
  const SharedBytes bytes = BBOX_TRY(read(height));
  return BBOX_TRY(CertifiedHeader::parse(*bytes)).hash;
}

Result<void> BlockReader::check_genesis(const Genesis& genesis) {
  const SharedBytes first = BBOX_TRY(read({}));
  if (*first != *genesis.bytes) return fail("block 0: it differs from the genesis block");
  return {};
}

Result<std::unique_ptr<BlockReader>> blocks_in(const Store& store) {
  const auto label = BBOX_TRY(store.get_message<pb::StoreLabel>(keys::label()));
  if (label) BBOX_TRY(check_version("the data folder", label->version(), keys::kStoreVersion));
  const auto head = BBOX_TRY(store.get_number(keys::head()));
  if (!label || !head) return fail("the data folder holds no ledger");
  return std::unique_ptr<BlockReader>(
      std::make_unique<StoredBlocks>(BBOX_TRY(SegmentCatalog::load(store)), Height{*head}));
}

Result<void> follow(BlockReader& blocks, const Genesis& genesis, const Progress& progress,
                    const std::function<Result<void>(const Extension&)>& visit) {
  BBOX_TRY(blocks.check_genesis(genesis));
  return follow(blocks, genesis.tip, progress, visit);
}

Result<void> follow(BlockReader& blocks, Tip tip, const Progress& progress,
                    const std::function<Result<void>(const Extension&)>& visit) {
  while (tip.height < blocks.head()) {
    SharedBytes bytes = BBOX_TRY(blocks.read(tip.height.next()));
    const Extension extension = BBOX_TRY(tip.extend(std::move(bytes)));
    BBOX_TRY(visit(extension));
    tip = extension.tip;
    if (progress) progress(tip.height, blocks.head());
  }
  return {};
}

}  // namespace bbox::ledger

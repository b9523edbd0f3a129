#include "ledger/store/segment_archive.h"

#include <algorithm>
#include <deque>

#include "ledger/segments/segment_builder.h"
#include "ledger/segments/segment_cache.h"

namespace bbox::ledger {
namespace {

class SegmentArchive final : public BlockReader {
 public:
  SegmentArchive(std::unique_ptr<FileStore> files, std::vector<SegmentEntry> entries)
      : files_(std::move(files)), entries_(std::move(entries)) {}

  Height head() const override { return {entries_.back().last()}; }

  Result<SharedBytes> read(Height height) override {
    const auto entry = std::ranges::lower_bound(entries_, height.value, {}, &SegmentEntry::last);
    if (entry == entries_.end()) return fail("the archive ends at block {}", head());
    if (entry->first() > height.value) {
      return fail(Error::gone, "blocks {} to {} are not in the archive",
                  entry == entries_.begin() ? 0 : entry[-1].last() + 1, entry->first() - 1);
    }
    if (failed_ && failed_->first == entry->last()) return failed_->second;
    auto bytes = cache_.block(*files_, *entry, height);
    if (!bytes)
      return failed_.emplace(entry->last(), bytes.error().within(describe_segment(*files_, *entry)))
          .second;
    if (std::exchange(next_, height.next()) == height && height.value == entry->first() + 1 &&
        entry + 1 != entries_.end())
      cache_.prepare(*files_, entry[1]);
    return share(*std::move(bytes));
  }

 private:
  std::unique_ptr<FileStore> files_;
  std::vector<SegmentEntry> entries_;
  SegmentCache cache_;
  Height next_;
  // So that a damaged segment is not unpacked anew for each of its blocks.
  std::optional<std::pair<uint64_t, Error>> failed_;
};

// Reads only the blocks that carried a configuration, each of which names the one before.
Result<Tip> tip_of(BlockReader& blocks, const Genesis& genesis) {
  const Block last = BBOX_TRY(Block::parse(BBOX_TRY(blocks.read(blocks.head()))));
  std::deque<SharedBytes> carriers;
  for (Height height = last.header.config_height, above = last.header.height;
       height > Height() && height < above;) {
    carriers.push_front(BBOX_TRY(blocks.read(height)));
    above = std::exchange(height, BBOX_TRY(Block::parse(carriers.front())).header.config_height);
  }
  Tip tip = genesis.tip;
  for (const SharedBytes& carrier : carriers) tip = BBOX_TRY(tip.skip_to_config(carrier)).tip;
  if (last.header.height == Height()) return tip;
  tip.height = last.header.height.previous();
  tip.hash = last.header.previous;
  return BBOX_TRY(tip.extend(last)).tip;
}

// The source may be at the other end of a link, so each block is asked of it once.
class ArchiveWriter {
 public:
  ArchiveWriter(const Path& folder, Height first) : files_(files_of(folder)), first_(first) {}

  Result<void> add(const SharedBytes& block) {
    pending_.push_back(block);
    bytes_ += block->size();
    const SegmentLimits limits;
    return bytes_ < limits.block_bytes && pending_.size() < limits.blocks ? Result<void>()
                                                                          : flush();
  }

  Result<void> flush() {
    while (!pending_.empty()) {
      const SharedBytes bytes =
          BBOX_TRY(build_segment({.first = first_,
                                  .last = {first_.value + pending_.size() - 1},
                                  .read = [&](Height height) -> Result<SharedBytes> {
                                    return pending_[height.value - first_.value];
                                  }}));
      SegmentEntry entry = entry_of(BBOX_TRY(Segment::open(bytes)));
      lay_out({&entry, 1}, true);
      BBOX_TRY(write_segment(*files_, entry, *bytes));
      for (; first_.value <= entry.last(); first_ = first_.next()) pending_.pop_front();
    }
    bytes_ = 0;
    return {};
  }

 private:
  std::unique_ptr<FileStore> files_;
  Height first_;
  std::deque<SharedBytes> pending_;
  uint64_t bytes_ = 0;
};

}  // namespace

bool is_segment_archive(const Path& folder) {
  const auto names = files_of(folder)->list();
  return names && std::ranges::any_of(*names, [](const std::string& name) {
           return last_height_in(name).has_value();
         });
}

Result<std::unique_ptr<BlockReader>> open_segment_archive(const Path& folder, bool tolerant) {
  std::unique_ptr<FileStore> files = files_of(folder);
  Result<void> fault;
  std::vector<SegmentEntry> entries = BBOX_TRY(find_segments(*files, fault));
  if (!tolerant) BBOX_TRY(fault);
  if (entries.empty()) return fail("{} holds no segment", folder.string());
  return std::unique_ptr<BlockReader>(
      std::make_unique<SegmentArchive>(std::move(files), std::move(entries)));
}

Result<Extended> extend_segment_archive(const Path& folder, BlockReader& blocks,
                                        const Genesis& genesis, const Progress& progress) {
  BBOX_TRY(blocks.check_genesis(genesis));
  Extended done{{}, genesis.tip};
  if (is_segment_archive(folder)) {
    const auto held = BBOX_TRY(open_segment_archive(folder));
    BBOX_TRY(held->check_genesis(genesis).within(folder.string()));
    done.tip = BBOX_TRY(tip_of(*held, genesis).within(folder.string()));
    done.first = done.tip.height.next();
    if (done.tip.height >= blocks.head() &&
        BBOX_TRY(held->hash_at(blocks.head())) != BBOX_TRY(blocks.hash_at(blocks.head())))
      return fail("block {}: {} has another", blocks.head(), folder.string());
  } else if (!std::ranges::all_of(BBOX_TRY(files_of(folder)->list()),
                                  [](const std::string& name) { return name.ends_with(".tmp"); })) {
    return fail("{} is neither empty nor an archive of segments", folder.string());
  }
  ArchiveWriter writer(folder, done.first);
  if (done.first == Height()) BBOX_TRY(writer.add(genesis.bytes));
  BBOX_TRY(follow(blocks, done.tip, progress, [&](const Extension& extension) {
    done.tip = extension.tip;
    return writer.add(extension.block.bytes);
  }));
  BBOX_TRY(writer.flush());
  return done;
}

}  // namespace bbox::ledger

#include "ledger/segments/segment.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "core/strings.h"
#include "core/zstd_frame.h"
#include "ledger/segments/block_form.h"

namespace bbox::ledger {
namespace {

constexpr uint32_t kLargestSegmentHead = 4 << 20;

Result<Bytes> read_exactly(const Segment::ReadAt& read, uint64_t offset, size_t size) {
  Bytes bytes = BBOX_TRY(read(offset, size));
  if (bytes.size() != size) return fail(Error::damaged, "it is cut short");
  return bytes;
}

}  // namespace

Result<Segment> Segment::open(ReadAt read) {
  const Bytes start = BBOX_TRY(read(0, 32));
  const ByteView line = ByteView(start).substr(0, start.find('\n'));
  const uint64_t version =
      line.starts_with(kOpening) ? parse_unsigned(line.substr(kOpening.size())).value_or(0) : 0;
  const size_t head_at = line.size() + 1 + sizeof(uint32_t);
  if (version == 0 || head_at > start.size()) return fail(Error::damaged, "it is not a segment");
  BBOX_TRY(check_version("the segment", version, kVersion));
  const auto size = read_big_endian<uint32_t>(ByteView(start).substr(line.size() + 1));
  if (size > kLargestSegmentHead) return fail(Error::damaged, "its head is damaged");

  Segment segment;
  segment.head_ = BBOX_TRY(read_exactly(read, 0, head_at + size + Digest::kSize));
  segment.read_ = std::move(read);
  const ByteView covered = ByteView(segment.head_).substr(0, head_at + size);
  segment.digest_ = sha256({covered});
  if (!segment.head_.ends_with(segment.digest_.view()) ||
      !segment.parse_head(covered.substr(head_at)))
    return fail(Error::damaged, "its head is damaged");
  return segment;
}

Result<Segment> Segment::open(SharedBytes bytes) {
  return open([bytes = std::move(bytes)](uint64_t offset, size_t size) -> Result<Bytes> {
    return bytes->substr(std::min<uint64_t>(offset, bytes->size()), size);
  });
}

bool Segment::parse_head(ByteView head) {
  ColumnReader fields(head);
  first_ = {fields.number(INT64_MAX)};
  blocks_ = fields.small(kMostBlocks);
  readings_ = fields.small(kMostItems);
  previous_ = fields.fixed<Digest>();
  uint64_t offset = head_.size();
  uint64_t expanded = 0;
  while (!fields.at_end()) {
    parts_.push_back(
        {offset, fields.small(kMostExpandedBytes), fields.small(), fields.fixed<Check>()});
    offset += parts_.back().stored;
    expanded += parts_.back().expanded;
    if (parts_.size() > kFirstPage) first_chunks_.push_back(ChunkId::read(fields));
  }
  return fields.sound() && blocks_ > 0 && parts_.size() >= kFirstPage &&
         std::max(offset, expanded) <= kMostExpandedBytes && std::ranges::is_sorted(first_chunks_);
}

Result<Bytes> Segment::stored_part(size_t number) const {
  const Extent& extent = parts_.at(number);
  Bytes frame = BBOX_TRY(read_exactly(read_, extent.offset, extent.stored));
  if (Check::read(sha256({frame}).view()) != extent.check)
    return fail(Error::damaged, "its part {} does not match its hash", number);
  return frame;
}

Result<Bytes> Segment::part(size_t number) const {
  auto bytes = expand_frame(BBOX_TRY(stored_part(number)), parts_[number].expanded);
  if (!bytes) return malformed_part(number);
  return *std::move(bytes);
}

Result<std::vector<PackedHeader>> Segment::headers() const {
  const Bytes bytes = BBOX_TRY(part(kHeaders));
  ColumnReader column(bytes);
  HeaderCoder coder(first_, previous_);
  std::vector<PackedHeader> headers(blocks_);
  for (PackedHeader& header : headers) header = {coder.read(column), Bytes(column.sized())};
  if (!column.finished()) return malformed_part(kHeaders);
  return headers;
}

Result<Outline> Segment::outline() const {
  const Bytes bytes = BBOX_TRY(part(kOutline));
  ColumnReader column(bytes);
  Outline outline;
  uint64_t time = 0;
  uint32_t readings = 0;
  for (uint32_t block = 0; block < blocks_; ++block) {
    time = column.step_from(time);
    if (!is_recordable(static_cast<int64_t>(time))) return malformed_part(kOutline);
    const auto before = static_cast<uint32_t>(outline.transactions.size());
    outline.blocks.push_back({from_unix_ms(static_cast<int64_t>(time)), before});
    for (uint32_t left = column.small(kMostItems - before); left > 0 && column.sound(); --left) {
      outline.transactions.push_back(
          {block, {column.small()}, column.small(kMaxReadingsPerTransaction)});
      readings += outline.transactions.back().readings;
      if (readings > readings_) column.spoil();
    }
  }
  if (!column.finished()) return malformed_part(kOutline);
  return outline;
}

Result<Page> Segment::page(size_t number) const {
  auto page = Page::parse(BBOX_TRY(part(kFirstPage + number)), readings_);
  // A look-up must find each chunk where the blocks have it.
  if (!page || page->chunks().empty() || page_for(page->chunks().front().id) != number ||
      page_for(page->chunks().back().id) != number)
    return malformed_part(kFirstPage + number);
  return *std::move(page);
}

std::optional<size_t> Segment::page_for(const ChunkId& id) const {
  const auto above = std::ranges::upper_bound(first_chunks_, id);
  if (above == first_chunks_.begin()) return std::nullopt;
  return static_cast<size_t>(above - first_chunks_.begin()) - 1;
}

}  // namespace bbox::ledger

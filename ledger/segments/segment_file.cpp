#include "ledger/segments/segment_file.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "core/strings.h"

namespace bbox::ledger {
namespace {

Result<Segment> segment_at(const FileStore& files, const std::string& name, uint64_t start) {
  return Segment::open([&files, name, start](uint64_t offset, size_t size) {
    return files.read(name, start + offset, size);
  });
}

Result<void> find_in_file(const FileStore& files, const std::string& name, Height last,
                          std::vector<SegmentEntry>& entries) {
  for (uint64_t offset = 0;;) {
    SegmentEntry& entry = entries.emplace_back(entry_of(BBOX_TRY(segment_at(files, name, offset))));
    entry.set_file(name);
    entry.set_offset(offset);
    offset += entry.size();
    if (entry.last() == last.value) return {};
    if (entry.last() > last.value) return fail("it holds other blocks than its name says");
  }
}

}  // namespace

SegmentEntry entry_of(const Segment& segment) {
  SegmentEntry entry;
  entry.set_first(segment.first().value);
  entry.set_last(segment.last().value);
  entry.set_digest(segment.digest().copy());
  entry.set_size(segment.size());
  return entry;
}

void lay_out(std::span<SegmentEntry> entries, bool archived) {
  Digest contents;
  for (const SegmentEntry& entry : entries) contents = sha256({contents.view(), entry.digest()});
  const std::string name = fmt::format("{:012}-{:012}-{:.8}.seg", entries.front().first(),
                                       entries.back().last(), contents.hex());
  uint64_t offset = 0;
  for (SegmentEntry& entry : entries) {
    entry.set_file(name);
    entry.set_offset(std::exchange(offset, offset + entry.size()));
    entry.set_archived(archived);
  }
}

std::optional<Height> last_height_in(std::string_view file_name) {
  const std::vector<std::string_view> parts = split(file_name, '-');
  const auto last =
      parts.size() == 3 && file_name.ends_with(".seg") ? parse_unsigned(parts[1]) : std::nullopt;
  return last ? std::optional(Height{*last}) : std::nullopt;
}

Result<Segment> open_segment(const FileStore& files, const SegmentEntry& entry) {
  Segment segment = BBOX_TRY(segment_at(files, entry.file(), entry.offset()));
  if (segment.digest().view() != entry.digest()) {
    return fail(Error::damaged, "another segment is in its place, with blocks {} to {}",
                segment.first(), segment.last());
  }
  return segment;
}

Result<void> write_segment(FileStore& files, const SegmentEntry& entry, const Bytes& bytes) {
  bool given = false;
  return files.write(entry.file(),
                     [&]() -> Result<Bytes> { return std::exchange(given, true) ? "" : bytes; });
}

Result<std::vector<SegmentEntry>> find_segments(const FileStore& files, Result<void>& fault) {
  std::vector<SegmentEntry> all;
  for (const std::string& name : BBOX_TRY(files.list())) {
    const std::optional<Height> last = last_height_in(name);
    if (!last) continue;
    if (const auto read = find_in_file(files, name, *last, all); !read)
      fault = read.within("segment " + files.place_of(name));
  }
  std::ranges::sort(all, {}, [](const SegmentEntry& entry) {
    return std::tuple(entry.first(), ~entry.last(), std::string_view(entry.file()));
  });
  std::vector<SegmentEntry> entries;
  for (SegmentEntry& entry : all) {
    if (entries.empty() || entry.last() > entries.back().last())
      entries.push_back(std::move(entry));
  }
  return entries;
}

std::string describe_segment(const FileStore& files, const SegmentEntry& entry) {
  return fmt::format("segment {}, with blocks {} to {}", files.place_of(entry.file()),
                     entry.first(), entry.last());
}

}  // namespace bbox::ledger

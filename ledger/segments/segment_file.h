// A file holds one or more segments, end to end. Its name is its first height, its last, and the
// start of a hash of its contents: 000000004096-000000008191-9f2c41d7.seg.
#pragma once

#include <span>

#include "core/proto/store.pb.h"
#include "ledger/segments/file_store.h"
#include "ledger/segments/segment.h"

namespace bbox::ledger {

using SegmentEntry = pb::SegmentEntry;

// With what the segment says of itself, and no place.
SegmentEntry entry_of(const Segment& segment);
// Gives the entries, which follow one another, their places in one file.
void lay_out(std::span<SegmentEntry> entries, bool archived);
// Nothing if it is not the name of such a file.
std::optional<Height> last_height_in(std::string_view file_name);

// Refuses any other segment in its place. The files must outlive the result.
Result<Segment> open_segment(const FileStore& files, const SegmentEntry& entry);
Result<void> write_segment(FileStore& files, const SegmentEntry& entry, const Bytes& bytes);

// What the files hold, in order of last height, each going further than the one before. A file is
// read up to its first damaged head, and `fault` then says which.
Result<std::vector<SegmentEntry>> find_segments(const FileStore& files, Result<void>& fault);

// "segment FILE, with blocks 1 to 9"
std::string describe_segment(const FileStore& files, const SegmentEntry& entry);

}  // namespace bbox::ledger

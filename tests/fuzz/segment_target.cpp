// Hashes would stop almost any change to a stored segment at the door. So an input is a segment's
// parts as they are before compression, and the target gives them a sound head.
#include "tests/fuzz/segment_target.h"

#include "core/crypto/sha256.h"
#include "core/zstd_frame.h"
#include "ledger/segments/segment_builder.h"
#include "ledger/segments/unpacked_segment.h"
#include "ledger/store/findings.h"
#include "sensor-sim/device.h"

namespace bbox::fuzz {
namespace {

using namespace ledger;

// An input: the head's first fields, findings, and then each part with the id of its first chunk.
std::vector<Bytes> segment_samples() {
  std::vector<SharedBytes> blocks;
  std::array devices{sim::Device(ChainKey(), 20, 0),
                     sim::Device(ChainKey{{1}}, 20, sensor::kKeyed)};
  std::ranges::sort(devices, {}, &sim::Device::public_key);
  Digest previous;
  for (uint64_t height = 0; height < 3; ++height) {
    const std::array frames{devices[0].sign("21.5"), devices[0].sign(""), devices[1].sign("7")};
    ReadingBatch batch;
    for (const Bytes& frame : frames) batch.add(Frame(frame), from_unix_ms(1'000));
    pb::Payload payload;
    payload.set_version(msp::kKeyedRules);
    *payload.mutable_readings() = batch.pack();
    const Bytes transaction =
        height == 1 ? "junk" : TransactionDraft(payload, Bytes(kNonceSize, 'n')).bytes();
    const BlockDraft block({{height}, previous, BlockType::data, {}, {}},
                           std::array{ByteView(transaction)});
    previous = block.hash();
    blocks.push_back(share(block.bytes()));
  }
  const auto read = [&](Height height) -> Result<SharedBytes> { return blocks[height.value]; };
  const Segment segment = *Segment::open(*build_segment({{}, {2}, {}, read}));

  Bytes fields;
  for (const uint64_t number : {0U, 3U, 6U}) append_number(fields, number);
  const Page page = *segment.page(0);
  const PackedChunk& chunk = page.chunks().front();
  const Bytes kind;
  Bytes sample;
  append_sized(sample, fields + Digest().copy());
  append_sized(sample, encode_findings(chunk, std::vector(chunk.readings.size(), &kind)));
  for (size_t part = 0; part < segment.parts(); ++part) {
    append_sized(sample, *segment.part(part));
    if (part >= Segment::kFirstPage) chunk.id.append_to(sample);
  }
  return {sample};
}

Bytes with_sound_head(ColumnReader input, ByteView fields) {
  Bytes head(fields);
  Bytes parts;
  for (size_t number = 0; !input.at_end() && number < 16; ++number) {
    const std::array part{Bytes(input.sized())};
    const Bytes frame = compress_columns(part);
    append_number(head, frame.size());
    append_number(head, part[0].size());
    head += Segment::Check::read(sha256({frame}).view()).view();
    if (number >= Segment::kFirstPage) ChunkId::read(input).append_to(head);
    parts += frame;
  }
  head = "bbox segment 1\n" + big_endian(static_cast<uint32_t>(head.size())) + head;
  return head + sha256({head}).copy() + parts;
}

void query(const Segment& segment, ByteView findings) {
  const auto outline = segment.outline();
  for (size_t number = 0; outline && number < segment.pages(); ++number) {
    const auto page = segment.page(number);
    if (!page) continue;
    for (const PackedChunk& chunk : page->chunks()) {
      BBOX_CHECK(segment.page_for(chunk.id) == number && page->find(chunk.id) == &chunk);
      RecordReader().read(segment, *outline, chunk, findings, {0, UINT32_MAX},
                          [&](const Version& it) {
                            BBOX_CHECK(bucket_of(it.index()) == chunk.id.bucket &&
                                       it.height() <= segment.last().value);
                          });
    }
  }
}

bool read_segment(ByteView input) {
  static_cast<void>(Segment::open(share(Bytes(input))));
  static_cast<void>(expand_frame(input, 100));
  ColumnReader rest(input);
  const ByteView fields = rest.sized();
  const ByteView findings = rest.sized();
  const auto segment = Segment::open(share(with_sound_head(rest, fields)));
  if (!segment) return false;
  query(*segment, findings);
  const auto unpacked = UnpackedSegment::of(*segment);
  bool sound = static_cast<bool>(unpacked);
  for (Height at = segment->first(); unpacked && at <= segment->last(); at = at.next()) {
    const auto block = unpacked->block(at);
    sound = block && Block::parse(share(*block)) && sound;
  }
  return sound;
}

}  // namespace

Target segment_target() { return {"segment", read_segment, segment_samples}; }

}  // namespace bbox::fuzz

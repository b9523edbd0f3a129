#include "peer/hearing/spool_record.h"

#include "core/proto/wire_format.h"

namespace bbox::peer {
namespace {

using HeardFields = pb::SpoolSegment::Heard;

std::optional<RecordedFrame> read_heard(ByteView heard) {
  ByteView bytes;
  std::array<uint64_t, HeardFields::kAcknowledgedFieldNumber + 1> values{};
  wire::Reader reader(heard);
  for (wire::Field field; reader.next(field);) {
    if (field.number == HeardFields::kFrameFieldNumber) bytes = field.content;
    if (std::cmp_less(field.number, values.size()))
      values[static_cast<size_t>(field.number)] = field.value;
  }
  const auto frame = Frame::parse(bytes);
  if (!reader.at_end() || !frame || frame->bytes().size() != bytes.size()) return std::nullopt;
  const auto is_set = [&](size_t field) { return values[field] != 0; };
  const Timing late =
      is_set(HeardFields::kBehindWindowFieldNumber) ? Timing::behind_window : Timing::late;
  return RecordedFrame{
      *frame,
      {{from_unix_ms(static_cast<int64_t>(values[HeardFields::kReceivedMsFieldNumber])),
        is_set(HeardFields::kOwnClockFieldNumber)},
       is_set(HeardFields::kLateFieldNumber) ? late : Timing::in_time,
       is_set(HeardFields::kProvisionalFieldNumber),
       is_set(HeardFields::kDecidedFieldNumber),
       is_set(HeardFields::kAcknowledgedFieldNumber)}};
}

}  // namespace

void append_to_record(ByteView frame, const Hearing& hearing, Bytes& record) {
  std::array<char, 7 * wire::kMostOverhead> fields;
  wire::Writer rest(fields.data());
  rest.number(HeardFields::kReceivedMsFieldNumber,
              static_cast<uint64_t>(unix_ms(hearing.received.time)));
  rest.flag(HeardFields::kLateFieldNumber, hearing.timing != Timing::in_time);
  rest.flag(HeardFields::kBehindWindowFieldNumber, hearing.timing == Timing::behind_window);
  rest.flag(HeardFields::kProvisionalFieldNumber, hearing.provisional);
  rest.flag(HeardFields::kDecidedFieldNumber, hearing.decided);
  rest.flag(HeardFields::kOwnClockFieldNumber, hearing.received.own_clock);
  rest.flag(HeardFields::kAcknowledgedFieldNumber, hearing.acknowledged);
  std::array<char, 2 * wire::kMostOverhead> tags;
  wire::Writer opening(tags.data());
  opening.open(pb::SpoolSegment::kFramesFieldNumber,
               wire::sized(frame.size()) + rest.written().size());
  opening.open(HeardFields::kFrameFieldNumber, frame.size());
  record.append(opening.written()).append(frame).append(rest.written());
}

std::optional<std::vector<RecordedFrame>> read_record(ByteView record) {
  std::vector<RecordedFrame> frames;
  wire::Reader reader(record);
  for (wire::Field field; reader.next(field);) {
    if (field.number != pb::SpoolSegment::kFramesFieldNumber) continue;
    const std::optional<RecordedFrame> frame = read_heard(field.content);
    if (!frame) return std::nullopt;
    frames.push_back(*frame);
  }
  return reader.at_end() ? std::optional(std::move(frames)) : std::nullopt;
}

}  // namespace bbox::peer

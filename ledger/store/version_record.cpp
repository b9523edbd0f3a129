#include "ledger/store/version_record.h"

#include "core/proto/wire_format.h"

namespace bbox::ledger {

void VersionWriter::take_after(const Version& model) {
  model.SerializeToString(&record_);
  before_delay_.clear();
  after_delay_.clear();
  wire::Reader reader(record_);
  for (wire::Field field; reader.next(field);) {
    if (field.number > Version::kCommitDelayMsFieldNumber) {
      after_delay_ += field.whole;
    } else if (field.number > Version::kReceivedMsFieldNumber &&
               field.number < Version::kCommitDelayMsFieldNumber) {
      before_delay_ += field.whole;
    }
  }
}

ByteView VersionWriter::write(const Reading& reading, Milliseconds commit_delay) {
  const auto& [payload, seal] = reading.content;
  const size_t most = 5 * wire::kMostOverhead + payload.size() + seal.size() +
                      before_delay_.size() + after_delay_.size();
  if (record_.size() < most) record_.resize(most);
  wire::Writer writer(record_.data());
  writer.number(Version::kIndexFieldNumber, reading.index);
  writer.bytes(Version::kPayloadFieldNumber, payload);
  writer.bytes(Version::kSealFieldNumber, seal);
  writer.number(Version::kReceivedMsFieldNumber, static_cast<uint64_t>(unix_ms(reading.received)));
  writer.raw(before_delay_);
  writer.number(Version::kCommitDelayMsFieldNumber, wire::zigzag(commit_delay.count()));
  writer.raw(after_delay_);
  return writer.written();
}

bool VersionView::read(ByteView record) {
  index = transaction = 0;
  content = {};
  received_ms = 0;
  height = 0;
  is_amendment = false;
  kind.clear();
  wire::Reader reader(record);
  for (wire::Field field; reader.next(field);) {
    switch (field.number) {
      case Version::kIndexFieldNumber:
        index = static_cast<uint32_t>(field.value);
        break;
      case Version::kPayloadFieldNumber:
        content.payload = field.content;
        break;
      case Version::kSealFieldNumber:
        content.seal = field.content;
        break;
      case Version::kReceivedMsFieldNumber:
        received_ms = static_cast<int64_t>(field.value);
        break;
      case Version::kHeightFieldNumber:
        height = field.value;
        break;
      case Version::kTransactionFieldNumber:
        transaction = static_cast<uint32_t>(field.value);
        break;
      case Version::kProposerFieldNumber:
      case Version::kCommitDelayMsFieldNumber:
        break;
      default:
        is_amendment = is_amendment || field.number == Version::kAmendsFieldNumber;
        for (const char byte : field.whole) kind.push_back(byte);
    }
  }
  return reader.at_end();
}

}  // namespace bbox::ledger

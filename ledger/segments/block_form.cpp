#include "ledger/segments/block_form.h"

#include "core/crypto/sha256.h"
#include "core/proto/ledger.pb.h"
#include "core/proto/wire_format.h"
#include "ledger/blocks/transaction.h"

namespace bbox::ledger {
namespace {

// Parsing takes many times the memory of what is parsed.
template <class Message>
std::optional<Message> decode_within(ByteView bytes, size_t most) {
  return bytes.size() <= most ? decode<Message>(bytes) : std::nullopt;
}

}  // namespace

void HeaderCoder::append(ByteView header, Bytes& column) {
  pb::BlockHeader fields = decode<pb::BlockHeader>(header).value_or(pb::BlockHeader());
  fields.clear_height();
  fields.clear_previous();
  fields.set_time_ms(static_cast<int64_t>(static_cast<uint64_t>(fields.time_ms()) - time_));
  const Bytes relative = fields.SerializeAsString();
  const bool whole = restore(relative) != header;
  append_number(column, whole ? 1 : 0);
  append_sized(column, whole ? header : relative);
  pass(header);
}

Bytes HeaderCoder::read(ColumnReader& column) {
  const bool whole = column.number(1) == 1;
  Bytes header = whole ? Bytes(column.sized()) : restore(column.sized());
  pass(header);
  return header;
}

Bytes HeaderCoder::restore(ByteView relative) const {
  pb::BlockHeader fields = decode<pb::BlockHeader>(relative).value_or(pb::BlockHeader());
  fields.set_height(height_.value);
  fields.set_previous(previous_.copy());
  fields.set_time_ms(static_cast<int64_t>(static_cast<uint64_t>(fields.time_ms()) + time_));
  return fields.SerializeAsString();
}

void HeaderCoder::pass(ByteView header) {
  height_ = height_.next();
  previous_ = sha256({header});
  time_ =
      static_cast<uint64_t>(decode<pb::BlockHeader>(header).value_or(pb::BlockHeader()).time_ms());
}

Bytes header_in(ByteView block) {
  wire::Reader reader(block);
  for (wire::Field field; reader.next(field);) {
    if (field.number == pb::Block::kHeaderFieldNumber) return Bytes(field.content);
  }
  return {};
}

Bytes without_readings(ByteView transaction) {
  const std::optional<ByteView> payload = payload_in(transaction);
  if (!payload) return {};
  Bytes rest;
  wire::Reader reader(*payload);
  for (wire::Field field; reader.next(field);) {
    if (field.number != pb::Payload::kReadingsFieldNumber) rest += field.whole;
  }
  return wire::wrap({pb::Transaction::kPayloadFieldNumber}, rest)
      .append(payload->end(), transaction.end());
}

std::optional<Bytes> with_readings(ByteView remainder, const ReadingBatch& batch) {
  auto envelope = decode_within<pb::Transaction>(remainder, 1 << 20);
  auto payload = envelope ? decode_within<pb::Payload>(envelope->payload(), 1 << 10) : std::nullopt;
  if (!envelope || !payload) return std::nullopt;
  *payload->mutable_readings() = batch.pack();
  payload->SerializeToString(envelope->mutable_payload());
  return envelope->SerializeAsString();
}

std::optional<Bytes> assemble_block(const PackedHeader& header, std::vector<Bytes> transactions) {
  pb::Block block;
  block.set_header(header.header);
  for (Bytes& transaction : transactions) block.add_transactions(std::move(transaction));
  auto certificate = decode_within<pb::Certificate>(header.certificate, 1 << 20);
  if (!certificate) return std::nullopt;
  // The genesis block has none.
  if (!header.certificate.empty()) *block.mutable_certificate() = *std::move(certificate);
  return block.SerializeAsString();
}

}  // namespace bbox::ledger

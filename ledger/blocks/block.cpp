#include "ledger/blocks/block.h"

#include <google/protobuf/io/coded_stream.h>

#include "core/crypto/sha256.h"
#include "core/proto/padding.h"
#include "ledger/blocks/merkle.h"

namespace bbox::ledger {
namespace {

// Keeps the known fields alone. No hash covers the envelope, so nothing else may ride in it.
std::optional<pb::Block> decode_envelope(ByteView bytes) {
  if (is_padded(bytes, {pb::Block::kCertificateFieldNumber}, 64)) return std::nullopt;
  auto message = decode<pb::Block>(bytes);
  if (!message) return std::nullopt;
  pb::Block known;
  known.mutable_header()->swap(*message->mutable_header());
  known.mutable_transactions()->Swap(message->mutable_transactions());
  for (const pb::Certificate::Vote& vote : message->certificate().votes()) {
    pb::Certificate::Vote& copy = *known.mutable_certificate()->add_votes();
    copy.set_orderer(vote.orderer());
    copy.set_signature(vote.signature());
  }
  if (const uint64_t view = message->certificate().view(); view != 0)
    known.mutable_certificate()->set_view(view);
  return known;
}

}  // namespace

Result<Header> Header::parse(ByteView bytes, const Digest& merkle_root) {
  const auto header = decode<pb::BlockHeader>(bytes);
  if (!header) return fail("its header is malformed");
  BBOX_TRY(check_version("the block", header->version(), msp::kNewestRules));
  const auto link = Digest::from(header->previous());
  const bool config = header->type() == pb::BlockHeader::CONFIG;
  if (!link || (!config && header->type() != pb::BlockHeader::DATA) ||
      !is_recordable(header->time_ms())) {
    return fail("its header is malformed");
  }
  if (merkle_root.view() != header->merkle_root())
    return fail("its transactions do not match the Merkle root in its header");
  return Header{{header->height()},
                *link,
                config ? BlockType::config : BlockType::data,
                from_unix_ms(header->time_ms()),
                {header->config_height()},
                header->version()};
}

Result<Block> Block::parse(SharedBytes bytes) {
  auto message = decode_envelope(*bytes);
  if (!message) return fail("it is not a block");
  std::vector<Digest> leaves;
  std::vector<std::optional<Digest>> ids;
  for (const Bytes& transaction : message->transactions()) {
    const std::optional<ByteView> payload = payload_in(transaction);
    const auto [leaf, id] = sha256_pair(kLeafPrefix, transaction, payload.value_or(""));
    leaves.push_back(leaf);
    ids.push_back(payload ? std::optional(id) : std::nullopt);
  }
  const Header header = BBOX_TRY(Header::parse(message->header(), merkle_root_over(leaves)));
  if (message->ByteSizeLong() != bytes->size())
    return fail("it has bytes outside its header, transactions and certificate");
  if (leaves.empty() || (header.type == BlockType::config && leaves.size() != 1))
    return fail("it holds {} transactions", leaves.size());

  Block block{std::move(bytes), header, sha256({message->header()}), message->certificate(), {}};
  auto id = ids.begin();
  for (Bytes& transaction : *message->mutable_transactions())
    block.transactions.push_back(Transaction::parse(std::move(transaction), *id++));
  return block;
}

Result<CertifiedHeader> CertifiedHeader::parse(ByteView block) {
  auto message = decode_envelope(block);
  const auto fields = message ? decode<pb::BlockHeader>(message->header()) : std::nullopt;
  if (!message || !fields) return fail("it is not a block");
  const Header header = BBOX_TRY(
      Header::parse(message->header(), Digest::from(fields->merkle_root()).value_or(Digest())));
  const bool whole = !message->transactions().empty();
  message->clear_transactions();
  return CertifiedHeader{message->SerializeAsString(), header, sha256({message->header()}),
                         message->certificate(),       whole,  block.size()};
}

Digest hash_of_block(ByteView block) {
  google::protobuf::io::CodedInputStream input(octets(block), static_cast<int>(block.size()));
  uint32_t size = 0;
  if (input.ReadTag() >> 3 != pb::Block::kHeaderFieldNumber || !input.ReadVarint32(&size))
    return {};
  return sha256({block.substr(static_cast<size_t>(input.CurrentPosition()), size)});
}

BlockDraft::BlockDraft(const Header& header, std::span<const ByteView> transactions) {
  pb::BlockHeader message;
  message.set_version(header.version);
  message.set_height(header.height.value);
  message.set_previous(header.previous.copy());
  message.set_merkle_root(merkle_root(transactions).copy());
  message.set_type(header.type == BlockType::config ? pb::BlockHeader::CONFIG
                                                    : pb::BlockHeader::DATA);
  message.set_time_ms(unix_ms(header.time));
  message.set_config_height(header.config_height.value);
  block_.set_header(message.SerializeAsString());
  for (const ByteView transaction : transactions) block_.add_transactions(Bytes(transaction));
  hash_ = sha256({block_.header()});
}

void BlockDraft::sign(NodeId orderer, const msp::Identity& identity) {
  pb::Certificate::Vote& vote = *block_.mutable_certificate()->add_votes();
  vote.set_orderer(orderer.value);
  vote.set_signature(identity.sign(msp::Purpose::block, hash_.view()));
}

// Two messages one after the other read as one.
Bytes with_certificate(ByteView block, msp::View view, const msp::Signatures& votes) {
  pb::Block rest;
  rest.mutable_certificate()->set_view(view.value);
  for (const auto& [orderer, signature] : votes) {
    pb::Certificate::Vote& vote = *rest.mutable_certificate()->add_votes();
    vote.set_orderer(orderer.value);
    vote.set_signature(signature);
  }
  Bytes whole;
  whole.reserve(block.size() + rest.ByteSizeLong());
  rest.AppendToString(&whole.append(block));
  return whole;
}

}  // namespace bbox::ledger

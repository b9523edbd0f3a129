#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/time.h"
#include "ledger/blocks/transaction.h"
#include "msp/quorum.h"

namespace bbox::ledger {

enum class BlockType : uint8_t { data, config };

struct Header {
  Height height;
  Digest previous;
  BlockType type = BlockType::data;
  Timestamp time;
  // Of the block that carried the configuration in force.
  Height config_height;
  // Of the rules. Software that does not have them stops at this block.
  uint32_t version = msp::kNewestRules;

  // Refuses one that states another Merkle root.
  static Result<Header> parse(ByteView bytes, const Digest& merkle_root);
};

// A well-formed block whose transactions match its Merkle root. Tip::extend checks the rest.
struct Block {
  static Result<Block> parse(SharedBytes bytes);

  SharedBytes bytes;
  Header header;
  Digest hash;
  pb::Certificate certificate;
  // A malformed transaction does not void its neighbours.
  std::vector<Result<Transaction, Refusal>> transactions;
};

// As much of a block as shows that it exists. Tip::check_certificate checks it.
struct CertifiedHeader {
  // Takes a block with or without its transactions, and does not look at those.
  static Result<CertifiedHeader> parse(ByteView block);

  // The block without its transactions.
  Bytes bytes;
  Header header;
  Digest hash;
  pb::Certificate certificate;
  bool whole = false;
  size_t parsed_bytes = 0;
};

// The hash of a block as BlockDraft writes it, at no cost in its size. Nothing is checked.
Digest hash_of_block(ByteView block);

// A block that is still collecting its certificate.
class BlockDraft {
 public:
  BlockDraft(const Header& header, std::span<const ByteView> transactions);

  const Digest& hash() const { return hash_; }
  Bytes bytes() const { return block_.SerializeAsString(); }

  void sign(NodeId orderer, const msp::Identity& identity);

 private:
  pb::Block block_;
  Digest hash_;
};

// Gives a block that has no certificate these commit votes for one.
Bytes with_certificate(ByteView block, msp::View view, const msp::Signatures& votes);

}  // namespace bbox::ledger

// Proof that one reading is on the ledger, for a checker that has only the genesis block.
//
// It shows what certified blocks hold, and who signed for it. What follows from the rest of the
// ledger, such as the reading's status and rivals, it shows only by the word of peers.
#pragma once

#include "ledger/audit/status_claim.h"
#include "ledger/blocks/merkle.h"

namespace bbox::ledger {

// A transaction, and the way from it to a certified header.
struct Inclusion {
  Bytes transaction;
  std::vector<MerkleStep> path;
  Bytes header;
  pb::Certificate certificate;
};

struct Receipt {
  // Those after the genesis block, up to the one in force for the claim, or else the reading.
  std::vector<Bytes> config_blocks;
  // The sensor's enrolment, and each renewal up to the chain that signed the reading.
  std::vector<Inclusion> enrolments;
  Inclusion readings;
  // Among the readings of that transaction.
  uint64_t position = 0;
  // The key that checks a seal, once the sensor has disclosed it.
  std::optional<ChainKey> next_key;
  // A receipt in the first format has neither.
  std::optional<StatusClaim> claim;
  std::vector<Attestation> attestations;

  static Result<Receipt> gather(const Ledger& ledger, const Sensor& chain, const Version& version,
                                std::optional<StatusClaim> claim = std::nullopt);
};

// What a receipt shows.
struct ReceiptFacts {
  std::string sensor;
  std::string enrolled_by;  // a group
  Height enrolled_in;
  uint64_t index = 0;
  Bytes payload;
  bool encrypted = false;
  bool sealed = false;
  bool keyed = false;
  Seal seal = Seal::unchecked;
  Timestamp received;
  // The peers that signed for having heard it, their group, and whether all heard it late.
  std::vector<std::string> witnesses;
  std::string group;
  bool late = true;
  Header header;
  Digest block;
  uint64_t config_sequence = 0;

  // Names the version among its rivals.
  Digest version;
  std::optional<StatusClaim> claim;
  // What a peer signs to attest the claim, and the peers that have.
  Bytes subject;
  std::vector<std::string> attested_by;
  // The claim says so, and a majority attest it: of `group`, and of the group that enrolled it.
  bool confirmed = false;

  // The chain leads from the one to the other.
  Anchor key;
  ChainKey public_key;
};

// Makes every check but the walk down the sensor's chain, which can take seconds.
Result<ReceiptFacts> examine(const Receipt& receipt, const Genesis& genesis);
// Makes that one too.
Result<ReceiptFacts> verify(const Receipt& receipt, const Genesis& genesis);

}  // namespace bbox::ledger

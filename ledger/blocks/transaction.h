// A transaction: a payload, whose hash is its id, and signatures over that id.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "core/proto/ledger.pb.h"
#include "core/proto/outcome.pb.h"
#include "core/result.h"
#include "ledger/blocks/readings.h"
#include "msp/identity.h"

namespace bbox::ledger {

// Room to enrol a whole fleet at once, within what a link carries.
constexpr size_t kMaxTransactionSize = 12 << 20;
constexpr size_t kMaxReadingsTransactionSize = 1 << 20;
constexpr size_t kNonceSize = 16;

// Why the ledger will not have something.
struct Refusal {
  pb::Reason reason = pb::MALFORMED;
  std::string detail;
};

template <class... Args>
Refusal refuse(pb::Reason reason, fmt::format_string<Args...> format, Args&&... args) {
  return {reason, fmt::format(format, std::forward<Args>(args)...)};
}

// A serialised Message that tells the sender of a transaction why it was refused.
SharedBytes refusal_message(const Digest& id, const Refusal& refusal);

// "policy_not_met"
std::string name_of(pb::Reason reason);

// Names something in the change that the first rules do not have; empty if there is nothing.
std::string_view later_feature_in(const pb::SensorChanges& changes);
// The version of the rules that brought in the newest of the fields that it uses.
uint32_t rules_needed_by(const pb::Payload& payload);

// Nothing unless it holds a well-formed one.
std::optional<pb::SnapshotClaim> claim_in(const pb::Payload& payload);

// Where the payload lies, if it comes first and once, as in all that a TransactionDraft writes.
std::optional<ByteView> payload_in(ByteView transaction);

// Well-formed, immutable and cheap to copy. authorise.h checks the signatures.
class Transaction {
 public:
  // `id` is the hash of payload_in(bytes), if the caller has it.
  static Result<Transaction, Refusal> parse(Bytes bytes, const std::optional<Digest>& id = {});

  const Digest& id() const { return parts_->id; }
  const Bytes& bytes() const { return parts_->bytes; }
  const pb::Payload& payload() const { return parts_->payload; }
  const auto& endorsements() const { return parts_->envelope.endorsements(); }
  const auto& approvals() const { return parts_->envelope.approvals(); }
  // Empty unless payload().has_readings().
  const ReadingBatch& readings() const { return parts_->readings; }

 private:
  struct Parts {
    Bytes bytes;
    Digest id;
    pb::Transaction envelope;
    pb::Payload payload;
    ReadingBatch readings;
  };

  explicit Transaction(std::shared_ptr<const Parts> parts) : parts_(std::move(parts)) {}

  std::shared_ptr<const Parts> parts_;
};

// Configurations, and changes to sensors with their key envelopes.
inline bool is_never_deleted(const Transaction& transaction) {
  return transaction.payload().has_config() || transaction.payload().has_sensors();
}

// A transaction that is still collecting signatures.
class TransactionDraft {
 public:
  // Sets the payload's nonce, and raises its version to the least that its contents need.
  TransactionDraft(pb::Payload payload, Bytes nonce);
  explicit TransactionDraft(const Transaction& transaction);

  const Digest& id() const { return id_; }
  Bytes bytes() const { return envelope_.SerializeAsString(); }

  void add(const pb::Endorsement& endorsement);
  void approve(const msp::Identity& approver);

 private:
  pb::Transaction envelope_;
  Digest id_;
};

pb::Endorsement endorse(const msp::Identity& peer, const Digest& id,
                        const pb::Statement& statement);

}  // namespace bbox::ledger

#include "ledger/blocks/transaction.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "core/proto/padding.h"
#include "core/proto/wire.pb.h"
#include "core/proto/wire_format.h"
#include "core/strings.h"
#include "msp/config.h"

namespace bbox::ledger {
namespace {

// Room for the approvals of every admin that a network can have.
constexpr size_t kMaxApprovalBytes = 128 << 10;
// So that those of all peers fit in one message.
constexpr size_t kMaxClaimBytes = 512;

bool payload_is_padded(ByteView payload) {
  constexpr int kSensors = pb::Payload::kSensorsFieldNumber;
  return is_padded(payload, {kSensors, pb::SensorChanges::kEnrolFieldNumber}, 32) ||
         is_padded(payload, {kSensors, pb::SensorChanges::kTransferFieldNumber}, 32) ||
         is_padded(payload, {pb::Payload::kConfigFieldNumber}, 8);
}

// Gives the payload, which is copied into `envelope` only if it does not lie in the usual place.
std::optional<ByteView> open_envelope(ByteView bytes, pb::Transaction& envelope) {
  if (is_padded(bytes, {}, 32)) return std::nullopt;
  const std::optional<ByteView> payload = payload_in(bytes);
  if (payload) bytes = {payload->end(), bytes.end()};
  if (!envelope.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return std::nullopt;
  return payload.value_or(envelope.payload());
}

// Software that has only the first rules does not see these, and all nodes must read alike.
void drop_later_fields(pb::Payload& payload) {
  payload.clear_snapshot();
  payload.clear_made_at();
  if (payload.has_config()) {
    payload.mutable_config()->clear_rules();
    payload.mutable_config()->clear_snapshot_bytes();
    for (auto& group : *payload.mutable_config()->mutable_groups()) {
      group.clear_min_witnesses();
      group.clear_keyed_only();
      group.clear_commit_interval_ms();
    }
  }
  if (!payload.has_sensors()) return;
  pb::SensorChanges& changes = *payload.mutable_sensors();
  changes.clear_grant();
  changes.clear_closes_earlier_chains();
  changes.clear_description();
  changes.clear_described();
  const auto drop_from = [](pb::Enrolment& enrolment) {
    enrolment.clear_first_index();
    enrolment.clear_tag_check();
  };
  if (changes.has_renew()) drop_from(*changes.mutable_renew());
  if (changes.has_enrol())
    std::ranges::for_each(*changes.mutable_enrol()->mutable_sensors(), drop_from);
}

}  // namespace

std::string_view later_feature_in(const pb::SensorChanges& changes) {
  const auto starts_later = [](const pb::Enrolment& it) { return it.first_index() != 0; };
  if (!changes.grant().empty()) return "a keyed sensor";
  if (changes.closes_earlier_chains()) return "closing a chain";
  if (!changes.description().empty() || !changes.described().empty()) return "a description";
  if (starts_later(changes.renew()) || std::ranges::any_of(changes.enrol().sensors(), starts_later))
    return "a first index";
  return "";
}

uint32_t rules_needed_by(const pb::Payload& payload) {
  if (!payload.snapshot().empty()) return msp::kSnapshotRules;
  if (!later_feature_in(payload.sensors()).empty()) return msp::kKeyedRules;
  return std::max(payload.config().rules(), msp::kFirstRules);
}

std::optional<pb::SnapshotClaim> claim_in(const pb::Payload& payload) {
  auto claim = decode<pb::SnapshotClaim>(payload.snapshot());
  if (!claim || claim->height() == 0 || claim->height() > INT64_MAX ||
      !Digest::from(claim->block_hash()) || !Digest::from(claim->digest()))
    return std::nullopt;
  return claim;
}

SharedBytes refusal_message(const Digest& id, const Refusal& refusal) {
  pb::Message message;
  message.mutable_refuse()->set_id(id.copy());
  message.mutable_refuse()->set_reason(refusal.reason);
  message.mutable_refuse()->set_detail(printable(refusal.detail));
  return share(message.SerializeAsString());
}

std::string name_of(pb::Reason reason) {
  return pb::Reason_IsValid(reason) ? lower_case(pb::Reason_Name(reason)) : "unknown_reason";
}

std::optional<ByteView> payload_in(ByteView transaction) {
  constexpr int kPayload = pb::Transaction::kPayloadFieldNumber;
  wire::Reader reader(transaction);
  wire::Field first;
  if (!reader.next(first) || first.number != kPayload || !first.is_sized) return std::nullopt;
  for (wire::Field later; reader.next(later);) {
    if (later.number == kPayload) return std::nullopt;
  }
  return reader.at_end() ? std::optional(first.content) : std::nullopt;
}

Result<Transaction, Refusal> Transaction::parse(Bytes bytes, const std::optional<Digest>& id) {
  if (bytes.size() > kMaxTransactionSize) {
    return refuse(pb::MALFORMED, "the transaction is {} bytes; the limit is {}", bytes.size(),
                  kMaxTransactionSize);
  }
  auto parts = std::make_shared<Parts>();
  parts->bytes = std::move(bytes);
  const pb::Payload& payload = parts->payload;
  const std::optional<ByteView> encoded = open_envelope(parts->bytes, parts->envelope);
  if (!encoded || payload_is_padded(*encoded) ||
      !parts->payload.ParseFromArray(encoded->data(), static_cast<int>(encoded->size()))) {
    return refuse(pb::MALFORMED, "this is not a transaction");
  }
  // The id does not cover signatures, so anyone can add to them.
  if (!payload.has_readings() && parts->bytes.size() - encoded->size() > kMaxApprovalBytes)
    return refuse(pb::MALFORMED, "its approvals take more than {} bytes", kMaxApprovalBytes);
  parts->id = id ? *id : sha256({*encoded});
  Bytes().swap(*parts->envelope.mutable_payload());

  if (const auto known = check_version("the transaction", payload.version(), msp::kNewestRules);
      !known) {
    return Refusal{pb::MALFORMED, known.error().message};
  }
  if (payload.version() == msp::kFirstRules) drop_later_fields(parts->payload);
  if (payload.nonce().size() != kNonceSize)
    return refuse(pb::MALFORMED, "the nonce is not {} bytes", kNonceSize);
  if ((payload.body_case() == pb::Payload::BODY_NOT_SET) == payload.snapshot().empty())
    return refuse(pb::MALFORMED, "the transaction is of no known kind");
  if (!payload.snapshot().empty() && parts->bytes.size() > kMaxClaimBytes)
    return refuse(pb::MALFORMED, "the claim of a snapshot takes more than {} bytes",
                  kMaxClaimBytes);
  if (payload.has_readings()) {
    if (parts->bytes.size() > kMaxReadingsTransactionSize) {
      return refuse(pb::MALFORMED, "the batch of readings is {} bytes; the limit is {}",
                    parts->bytes.size(), kMaxReadingsTransactionSize);
    }
    auto batch = ReadingBatch::unpack(payload.readings(), payload.version() >= msp::kKeyedRules);
    if (!batch)
      return refuse(pb::MALFORMED, "the batch of readings is malformed: {}", batch.error().message);
    parts->readings = *std::move(batch);
  }
  return Transaction(std::move(parts));
}

TransactionDraft::TransactionDraft(pb::Payload payload, Bytes nonce) {
  payload.set_version(std::max(payload.version(), rules_needed_by(payload)));
  payload.set_nonce(std::move(nonce));
  envelope_.set_payload(payload.SerializeAsString());
  id_ = sha256({envelope_.payload()});
}

TransactionDraft::TransactionDraft(const Transaction& transaction) : id_(transaction.id()) {
  BBOX_CHECK(envelope_.ParseFromString(transaction.bytes()));
}

// Field by field: an endorser could pad the message until the transaction is too large to order.
void TransactionDraft::add(const pb::Endorsement& endorsement) {
  pb::Endorsement& copy = *envelope_.add_endorsements();
  copy.set_statement(endorsement.statement());
  copy.set_signature(endorsement.signature());
}

void TransactionDraft::approve(const msp::Identity& approver) {
  pb::Approval& approval = *envelope_.add_approvals();
  approval.set_key(approver.key().copy());
  approval.set_signature(approver.sign(msp::Purpose::approval, id_.view()));
}

pb::Endorsement endorse(const msp::Identity& peer, const Digest& id,
                        const pb::Statement& statement) {
  pb::Endorsement endorsement;
  endorsement.set_statement(statement.SerializeAsString());
  endorsement.set_signature(
      peer.sign(msp::Purpose::endorsement, id.copy() + endorsement.statement()));
  return endorsement;
}

}  // namespace bbox::ledger

#include "ledger/authorise.h"

#include <algorithm>

#include "ledger/registry.h"
#include "msp/config_change.h"

namespace bbox::ledger {
namespace {

Result<Authority, Refusal> authorise_readings(const Transaction& transaction,
                                              const msp::Config& config, const NetworkId& network) {
  const msp::Node* proposer = config.peer(transaction.readings().proposer);
  if (proposer == nullptr)
    return refuse(pb::UNAUTHORISED, "the proposer is not a peer of this network");
  Authority authority;
  std::vector<NodeId> signers;
  for (const pb::Endorsement& endorsement : transaction.endorsements()) {
    pb::Statement statement =
        BBOX_TRY(check_endorsement(endorsement, transaction.id(), config, network));
    const msp::Node& signer = *config.peer({statement.peer()});
    if (std::ranges::count(signers, signer.id) != 0)
      return refuse(pb::MALFORMED, "{} endorses twice", signer.name);
    signers.push_back(signer.id);
    if (signer.group == proposer->group) authority.witnesses.push_back(std::move(statement));
  }
  if (std::ranges::count(signers, proposer->id) == 0) {
    return refuse(pb::UNAUTHORISED, "the proposer {} has not signed", proposer->name);
  }
  if (!config.policy_met(*proposer, signers)) {
    return refuse(pb::POLICY_NOT_MET, "the endorsements do not meet the policy {}",
                  config.policy.text());
  }
  return authority;
}

Result<void, Refusal> require_approval(const Transaction& transaction, const NetworkId& network,
                                       const msp::Approver& approver) {
  const auto& approvals = transaction.approvals();
  const auto found = std::find_if(
      approvals.begin(), approvals.end(),
      [&](const pb::Approval& approval) { return approval.key() == approver.key.view(); });
  if (found == approvals.end())
    return refuse(pb::UNAUTHORISED, "it takes the signature of {} {}", approver.who, approver.why);
  if (!msp::verify(approver.key, network, msp::Purpose::approval, transaction.id().view(),
                   found->signature())) {
    return refuse(pb::UNAUTHORISED, "the signature of {} is not for this change on this network",
                  approver.who);
  }
  return {};
}

Result<Authority, Refusal> authorise_sensors(const Transaction& transaction,
                                             const msp::Config& config, const NetworkId& network) {
  const pb::SensorChanges& changes = transaction.payload().sensors();
  const auto group = config.require_group(changes.group());
  if (!group) return Refusal{pb::UNAUTHORISED, group.error().message};
  BBOX_TRY(require_approval(
      transaction, network,
      {(*group)->admin_key, "the admin of " + changes.group(), "to change its sensors"}));
  if (changes.enrolments().empty())
    return refuse(pb::MALFORMED, "the transaction changes no sensor");
  for (const pb::Enrolment& enrolment : changes.enrolments()) {
    if (const auto valid = check_enrolment(enrolment); !valid)
      return Refusal{pb::MALFORMED, valid.error().message};
  }
  return Authority();
}

Result<Authority, Refusal> authorise_config(const Transaction& transaction,
                                            const msp::Config& config, const NetworkId& network) {
  const uint64_t sequence = transaction.payload().config().sequence();
  if (sequence != config.sequence + 1) {
    return refuse(
        pb::STALE,
        "the update was made for configuration {}, but configuration {} is in force; make it again",
        static_cast<int64_t>(sequence - 1), config.sequence);
  }
  auto next = msp::Config::decode(transaction.payload().config());
  if (!next) return Refusal{pb::BAD_CONFIG, next.error().message};
  for (const msp::Approver& approver : msp::approvers_of(config, *next)) {
    BBOX_TRY(require_approval(transaction, network, approver));
  }
  if (const auto follows = msp::check_succession(config, *next); !follows)
    return Refusal{pb::BAD_CONFIG, follows.error().message};
  return Authority{{}, *std::move(next)};
}

}  // namespace

Result<Authority, Refusal> authorise(const Transaction& transaction, const msp::Config& config,
                                     const NetworkId& network) {
  const bool readings = transaction.payload().has_readings();
  if (readings ? !transaction.approvals().empty() : !transaction.endorsements().empty()) {
    return refuse(pb::MALFORMED,
                  "readings take endorsements, and other transactions take approvals");
  }
  if (readings) return authorise_readings(transaction, config, network);
  if (transaction.payload().has_sensors()) return authorise_sensors(transaction, config, network);
  return authorise_config(transaction, config, network);
}

Result<pb::Statement, Refusal> check_endorsement(const pb::Endorsement& endorsement,
                                                 const Digest& id, const msp::Config& config,
                                                 const NetworkId& network) {
  constexpr size_t kMaxStatementSize = 2 * kMaxReadingsPerTransaction / 8 + 64;
  auto statement = decode<pb::Statement>(endorsement.statement());
  if (!statement || endorsement.statement().size() > kMaxStatementSize)
    return refuse(pb::MALFORMED, "an endorsement is malformed");
  const msp::Node* peer = config.peer({statement->peer()});
  if (peer == nullptr) return refuse(pb::UNAUTHORISED, "an endorser is not a peer of this network");
  if (!msp::verify(peer->key, network, msp::Purpose::endorsement,
                   id.copy() + endorsement.statement(), endorsement.signature())) {
    return refuse(pb::UNAUTHORISED, "the endorsement of {} has a wrong signature", peer->name);
  }
  return *std::move(statement);
}

}  // namespace bbox::ledger

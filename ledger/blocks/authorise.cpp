#include "ledger/blocks/authorise.h"

#include <algorithm>
#include <set>

#include "core/fields/description.h"
#include "ledger/blocks/enrolment.h"

namespace bbox::ledger {
namespace {

Result<Authority, Refusal> authorise_readings(const Transaction& transaction,
                                              const msp::Config& config, const NetworkId& network) {
  BBOX_TRY(check_rules_of_readings(transaction, config));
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
  std::set<PublicKey> signers;
  for (const pb::Approval& approval : transaction.approvals()) {
    const auto key = PublicKey::from(approval.key());
    if (!key || std::ranges::count(approver.keys, *key) == 0 || signers.contains(*key)) continue;
    if (!msp::verify(*key, network, msp::Purpose::approval, transaction.id().view(),
                     approval.signature())) {
      return refuse(pb::UNAUTHORISED, "the signature of {} is not for this change on this network",
                    approver.who);
    }
    signers.insert(*key);
    if (signers.size() == approver.needed) return {};
  }
  return refuse(pb::UNAUTHORISED, "it takes the signature of {} {}", approver.who, approver.why);
}

// Checking a configuration is costly, and any member can send one. A peer's word is not enough.
bool has_approval_of_an_authority(const Transaction& transaction, const msp::Config& config,
                                  const NetworkId& network) {
  const auto approval = std::ranges::find_if(transaction.approvals(), [&](const pb::Approval& it) {
    const PublicKey key = PublicKey::from(it.key()).value_or(PublicKey());
    const msp::Node* node = config.node(key);
    return node != nullptr ? node->role() == msp::Role::orderer : config.knows(key);
  });
  return approval != transaction.approvals().end() &&
         msp::verify(PublicKey::read(approval->key()), network, msp::Purpose::approval,
                     transaction.id().view(), approval->signature());
}

Result<void> check_form(const pb::SensorChanges& changes) {
  if (changes.closes_earlier_chains() && !changes.has_renew())
    return fail("only a renewal closes a chain");
  if (only_describes(changes) ? changes.described().size() % SensorId::kSize != 0
                              : !changes.described().empty() ||
                                    (!changes.description().empty() && !changes.has_enrol()))
    return fail("a description goes with an enrolment, or with the ids of sensors");
  BBOX_TRY(fields::parse_description(changes.description()));
  if (only_describes(changes)) return {};
  if (changes.has_enrol()) {
    if (changes.enrol().sensors().empty()) return fail("the transaction enrols no sensor");
    for (const pb::Enrolment& enrolment : changes.enrol().sensors())
      BBOX_TRY(check_enrolment(enrolment));
    return {};
  }
  if (only_shares_keys(changes)) return {};
  if (changes.change_case() == pb::SensorChanges::CHANGE_NOT_SET ||
      changes.sensor().size() != SensorId::kSize) {
    return fail("the change to a sensor is of no known kind");
  }
  if (changes.has_transfer() && changes.transfer().to() == changes.group())
    return fail("the sensor is already in {}", changes.group());
  return changes.has_renew() ? check_enrolment(changes.renew()) : Result<void>();
}

// Refused here, a grant that was sealed before a revocation never reaches the ledger.
Result<void, Refusal> check_recipients(const pb::SensorChanges& changes,
                                       const msp::Config& config) {
  if (changes.grant().empty()) return {};
  const auto grant = Grant::parse(changes.grant());
  if (!grant) return Refusal{pb::MALFORMED, grant.error().message};
  if (only_shares_keys(changes) && grant->size() > kMaxSharedKeys)
    return refuse(pb::MALFORMED, "it shares more than {} tag keys", kMaxSharedKeys);
  const msp::Group& group = *config.group(grantee_of(changes));
  if (std::ranges::includes(recipients_in(config, group), grant->recipients())) return {};
  return refuse(pb::STALE, "its tag keys are sealed to a key that {} no longer has; make it anew",
                group.name);
}

Result<Requirements, Refusal> sensor_requirements(const pb::SensorChanges& changes,
                                                  const msp::Config& config) {
  if (const auto formed = check_form(changes); !formed)
    return Refusal{pb::MALFORMED, formed.error().message};
  Requirements needs;
  const auto add_admin = [&](const std::string& name, const char* why) -> Result<void, Refusal> {
    if (const auto named = msp::check_name("group", name); !named)
      return Refusal{pb::MALFORMED, named.error().message};
    const auto group = config.require_group(name);
    if (!group) return Refusal{pb::UNAUTHORISED, group.error().message};
    needs.approvers.push_back(msp::admin_of(**group, why));
    return {};
  };
  BBOX_TRY(add_admin(changes.group(), "to change its sensors"));
  if (changes.has_transfer()) BBOX_TRY(add_admin(changes.transfer().to(), "to take the sensor in"));
  if (only_shares_keys(changes)) {
    for (const msp::Node* peer : config.peers_of(changes.group()))
      needs.approvers.front().keys.push_back(peer->key);
  }
  BBOX_TRY(check_recipients(changes, config));
  return needs;
}

Result<Requirements, Refusal> config_requirements(const pb::Config& update,
                                                  const msp::Config& config) {
  if (update.sequence() != config.sequence + 1) {
    return refuse(pb::STALE,
                  "another update came first: this one was made for configuration {}, and "
                  "configuration {} is in force",
                  static_cast<int64_t>(update.sequence() - 1), config.sequence);
  }
  auto next = msp::Config::decode(update);
  Result<void> sound = next ? next->validate() : next.error();
  if (sound) sound = msp::check_succession(config, *next);
  if (!sound) return Refusal{pb::BAD_CONFIG, sound.error().message};
  next->succeed(config);
  std::vector<msp::Approver> approvers = msp::approvers_of(config, *next);
  return Requirements{std::move(approvers), *std::move(next)};
}

Result<Requirements, Refusal> snapshot_requirements(const pb::Payload& payload,
                                                    const msp::Config& config) {
  if (const auto known = config.require_rules(msp::kSnapshotRules, "a snapshot"); !known)
    return Refusal{pb::MALFORMED, known.error().message};
  const auto claim = claim_in(payload);
  if (!claim) return refuse(pb::MALFORMED, "its claim of a snapshot is malformed");
  const msp::Node* peer = config.peer({claim->peer()});
  if (peer == nullptr) return refuse(pb::UNAUTHORISED, "only a peer can endorse a snapshot");
  return Requirements{{{{peer->key}, peer->name, "to endorse the snapshot"}}, std::nullopt};
}

}  // namespace

Result<Requirements, Refusal> requirements_of(const pb::Payload& payload,
                                              const msp::Config& config) {
  if (!payload.snapshot().empty()) return snapshot_requirements(payload, config);
  if (payload.has_sensors()) {
    const std::string_view feature = later_feature_in(payload.sensors());
    const auto known = config.require_rules(std::max(payload.version(), rules_needed_by(payload)),
                                            feature.empty() ? "this change" : feature);
    if (!known) return Refusal{pb::MALFORMED, known.error().message};
    return sensor_requirements(payload.sensors(), config);
  }
  if (payload.has_config() && payload.version() > rules_needed_by(payload))
    return refuse(pb::MALFORMED, "the update has a later version than the rules that it names");
  if (payload.has_config()) return config_requirements(payload.config(), config);
  return refuse(pb::MALFORMED, "this is not an admin's transaction");
}

Result<Authority, Refusal> authorise(const Transaction& transaction, const msp::Config& config,
                                     const NetworkId& network) {
  const bool readings = transaction.payload().has_readings();
  if (readings ? !transaction.approvals().empty() : !transaction.endorsements().empty()) {
    return refuse(pb::MALFORMED,
                  "readings take endorsements, and other transactions take approvals");
  }
  if (readings) return authorise_readings(transaction, config, network);
  const pb::Payload& payload = transaction.payload();
  if (payload.has_config() && payload.config().sequence() == config.sequence + 1 &&
      !has_approval_of_an_authority(transaction, config, network)) {
    BBOX_TRY(require_approval(transaction, network, msp::msp_of(config)));
  }
  Requirements needs = BBOX_TRY(requirements_of(payload, config));
  for (const msp::Approver& approver : needs.approvers)
    BBOX_TRY(require_approval(transaction, network, approver));
  return Authority{{}, std::move(needs.next_config)};
}

Authorities authorise(const Block& block, const msp::Config& config, const NetworkId& network) {
  Authorities authorities;
  for (const auto& transaction : block.transactions) {
    if (!transaction) {
      authorities.emplace_back(transaction.error());
    } else if (transaction->payload().has_config() != (block.header.type == BlockType::config)) {
      authorities.emplace_back(refuse(
          pb::MALFORMED, "configuration updates, and nothing else, go in configuration blocks"));
    } else {
      authorities.push_back(authorise(*transaction, config, network));
    }
  }
  return authorities;
}

Result<void, Refusal> check_rules_of_readings(const Transaction& transaction,
                                              const msp::Config& config) {
  const uint32_t version = transaction.payload().version();
  if (version == config.rules) return {};
  return refuse(version < config.rules ? pb::STALE : pb::MALFORMED,
                "the readings are for rules version {}, and version {} is in force", version,
                config.rules);
}

Result<pb::Statement, Refusal> check_endorsement(const pb::Endorsement& endorsement,
                                                 const Digest& id, const msp::Config& config,
                                                 const NetworkId& network) {
  const size_t bitmaps = config.rules < msp::kProofRules ? 2 : 6;
  const size_t most = bitmaps * kMaxReadingsPerTransaction / 8 + 64;
  auto statement = decode<pb::Statement>(endorsement.statement());
  if (!statement || endorsement.statement().size() > most)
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

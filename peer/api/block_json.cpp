#include "peer/api/block_json.h"

#include <boost/json/value.hpp>

#include "core/fields/description.h"
#include "core/strings.h"
#include "ledger/blocks/grant.h"
#include "msp/config_change.h"
#include "net/http/config_json.h"
#include "peer/api/reading_json.h"

namespace bbox::peer {

namespace json = boost::json;

namespace {

json::array runs_in(const ledger::ReadingBatch& batch) {
  json::array runs;
  for (const ledger::Run& run : batch.runs) {
    json::array readings;
    for (size_t i = run.first; i < run.end; ++i) {
      const auto& [index, content, received] = batch.readings[i];
      json::object reading{
          {"position", i}, {"index", index}, {"received_at", to_rfc3339(received)}};
      add_payload(content.payload, (run.flags & sensor::kEncrypted) != 0, reading);
      if (!content.seal.empty()) reading["seal"] = to_hex(content.seal);
      readings.push_back(std::move(reading));
    }
    runs.push_back({{"sensor_id", run.sensor.hex()},
                    {"key_index", run.anchor.index},
                    {"key", run.anchor.key.hex()},
                    {"readings", std::move(readings)}});
  }
  return runs;
}

json::object chain_in(const pb::Enrolment& enrolment) {
  json::object chain{{"name", printable(enrolment.name())},
                     {"public_key", to_hex(enrolment.public_key())},
                     {"length", enrolment.length()},
                     {"flags", enrolment.flags()}};
  if (enrolment.first_index() != 0) chain["first_index"] = enrolment.first_index();
  return chain;
}

json::object statement_in(const pb::Endorsement& endorsement, uint32_t rules) {
  const auto statement = decode<pb::Statement>(endorsement.statement()).value_or(pb::Statement());
  json::object said{{"peer", statement.peer()},
                    {"heard", to_hex(statement.heard())},
                    {"late", to_hex(statement.late())}};
  if (rules >= msp::kProofRules) {
    said["behind_window"] = to_hex(statement.behind_window());
    said["objects"] = to_hex(statement.objects());
    said["abstains"] = to_hex(statement.abstains());
    said["provisional"] = to_hex(statement.provisional());
  }
  said["signature"] = to_hex(endorsement.signature());
  return said;
}

json::object change_in(const pb::SensorChanges& changes) {
  json::object change{{"group", printable(changes.group())}};
  if (const auto grant = ledger::Grant::parse(changes.grant()); grant && grant->size() > 0)
    change["tag_keys_granted"] = grant->size();
  if (const auto description = fields::parse_description(changes.description());
      description && (!changes.description().empty() || ledger::only_describes(changes)))
    change["description"] = fields::to_json(*description);
  if (ledger::only_describes(changes)) {
    json::array& ids = change["described"].emplace_array();
    for (size_t at = 0; at < changes.described().size(); at += SensorId::kSize)
      ids.emplace_back(to_hex(changes.described().substr(at, SensorId::kSize)));
  }
  if (ledger::only_shares_keys(changes) || ledger::only_describes(changes)) return change;
  if (changes.has_enrol()) {
    json::array& sensors = change["enrol"].emplace_array();
    for (const pb::Enrolment& enrolment : changes.enrol().sensors())
      sensors.push_back(chain_in(enrolment));
    return change;
  }
  change["sensor"] = printable(changes.name());
  change["sensor_id"] = to_hex(changes.sensor());
  if (changes.has_revoke()) change["revoke"] = true;
  if (changes.has_renew()) change["renew"] = chain_in(changes.renew());
  if (changes.closes_earlier_chains()) change["closes_earlier_chains"] = true;
  if (changes.has_transfer()) change["transfer_to"] = printable(changes.transfer().to());
  return change;
}

json::object contents_of(const ledger::Transaction& transaction) {
  const pb::Payload& payload = transaction.payload();
  json::object contents{{"nonce", to_hex(payload.nonce())}};
  json::array signatures;
  for (const pb::Endorsement& endorsement : transaction.endorsements())
    signatures.push_back(statement_in(endorsement, payload.version()));
  for (const pb::Approval& approval : transaction.approvals())
    signatures.push_back(
        {{"key", to_hex(approval.key())}, {"signature", to_hex(approval.signature())}});
  contents["signatures"] = std::move(signatures);
  if (payload.has_readings()) {
    contents["proposer"] = transaction.readings().proposer.value;
    if (payload.made_at() != 0) contents["made_at"] = payload.made_at();
    contents["runs"] = runs_in(transaction.readings());
  } else if (payload.has_sensors()) {
    contents["change"] = change_in(payload.sensors());
  } else if (const auto claim = ledger::claim_in(payload)) {
    contents["snapshot"] = {{"peer", claim->peer()},
                            {"height", claim->height()},
                            {"block_hash", to_hex(claim->block_hash())},
                            {"digest", to_hex(claim->digest())},
                            {"bytes", claim->size()}};
  } else if (const auto config = msp::Config::decode(payload.config())) {
    contents["config"] = net::to_json(*config);
  }
  return contents;
}

void add_transaction(const ledger::Transaction& transaction, bool full, json::object& result) {
  result["id"] = transaction.id().hex();
  const pb::Payload& payload = transaction.payload();
  if (payload.has_readings()) {
    result["kind"] = "readings";
    result["readings"] = transaction.readings().readings.size();
    result["endorsements"] = transaction.endorsements().size();
  } else if (payload.has_sensors()) {
    result["kind"] = "sensors";
  } else {
    result["kind"] = payload.has_config() ? "config" : "snapshot";
  }
  if (full) result["contents"] = contents_of(transaction);
}

std::vector<std::string> signers_of(const ledger::Tip& before, const ledger::Extension& update) {
  const ledger::Transaction& transaction = *update.block.transactions.front();
  std::vector<std::string> signers;
  for (const pb::Approval& approval : transaction.approvals()) {
    const PublicKey key = PublicKey::from(approval.key()).value_or(PublicKey());
    const std::string_view name =
        (before.config->knows(key) ? before.config : update.tip.config)->holder_of(key);
    const bool sound = msp::verify(key, before.network, msp::Purpose::approval,
                                   transaction.id().view(), approval.signature());
    if (sound && !name.empty() && std::ranges::count(signers, name) == 0)
      signers.emplace_back(name);
  }
  return signers;
}

}  // namespace

json::object to_json(const pb::TransactionOutcome& outcome) {
  json::object result{{"outcome", ledger::name_of(outcome.reason())}};
  if (!outcome.detail().empty()) result["detail"] = outcome.detail();
  json::array refused;
  for (const auto& reading : outcome.refused_readings()) {
    refused.push_back(
        {{"position", reading.position()}, {"reason", ledger::name_of(reading.reason())}});
  }
  if (!refused.empty()) result["refused_readings"] = std::move(refused);
  return result;
}

json::object to_json(const ledger::Block& block, const pb::BlockOutcome& outcome, bool full) {
  json::array transactions;
  for (const auto& transaction : block.transactions) {
    const auto position = static_cast<int>(transactions.size());
    json::object result;
    if (position < outcome.transactions_size()) result = to_json(outcome.transactions(position));
    if (transaction) add_transaction(*transaction, full, result);
    transactions.push_back(std::move(result));
  }
  json::object result{{"height", block.header.height.value},
                      {"hash", block.hash.hex()},
                      {"previous", block.header.previous.hex()},
                      {"type", block.header.type == ledger::BlockType::config ? "config" : "data"},
                      {"time", to_rfc3339(block.header.time)},
                      {"config_block", block.header.config_height.value},
                      {"bytes", block.bytes->size()},
                      {"transactions", std::move(transactions)}};
  if (!full) return result;
  json::array votes;
  for (const pb::Certificate::Vote& vote : block.certificate.votes())
    votes.push_back({{"orderer", vote.orderer()}, {"signature", to_hex(vote.signature())}});
  result["certificate"] = {{"view", block.certificate.view()}, {"votes", std::move(votes)}};
  return result;
}

json::object describe_update(const ledger::Tip* before, const ledger::Extension& update) {
  const ledger::Tip& tip = update.tip;
  std::vector<std::string> signers;
  std::vector<std::string> changes;
  if (before != nullptr) {
    signers = signers_of(*before, update);
    changes = msp::describe_change(*before->config, *tip.config);
  }
  return {{"sequence", tip.config->sequence},
          {"block", tip.height.value},
          {"time", to_rfc3339(tip.time)},
          {"signers", json::array(signers.begin(), signers.end())},
          {"changes", json::array(changes.begin(), changes.end())}};
}

}  // namespace bbox::peer

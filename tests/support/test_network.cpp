#include "tests/support/test_network.h"

#include "core/crypto/sha256.h"
#include "ledger/blocks/enrolment.h"
#include "msp/join.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

constexpr Timestamp kBeginning{std::chrono::sys_days(std::chrono::year(2026) / 1 / 5)};

pb::Payload change_to(const ledger::Sensor& sensor) {
  pb::Payload payload;
  pb::SensorChanges& changes = *payload.mutable_sensors();
  changes.set_group(sensor.group.text());
  changes.set_name(sensor.name);
  changes.set_sensor(sensor.id().copy());
  changes.set_transfers(sensor.rare->transfers);
  return payload;
}

}  // namespace

PrivateKey key_for(std::string_view name) {
  static thread_local std::map<std::string, PrivateKey, std::less<>> derived;
  if (const auto found = derived.find(name); found != derived.end()) return found->second;
  return derived.emplace(name, PrivateKey::from_seed(sha256({"key", name}).view())).first->second;
}

sim::Device device_for(std::string_view name, uint32_t length, uint8_t flags) {
  return {ChainKey{sha256({"seed", name}).bytes}, length, flags};
}

void skip(sim::Device& device, int frames) {
  for (; frames > 0; --frames) device.sign("");
}

msp::Node node_for(const std::string& name, const std::string& group) {
  return {{}, name, key_for(name).public_key(), {name, 7050}, group};
}

msp::Config config_for(const Shape& shape) {
  msp::Config config;
  config.name = "test";
  config.rules = shape.rules;
  config.consensus = shape.consensus;
  config.snapshot_bytes = shape.snapshot_bytes;
  config.msp = msp::Msp::of_one(key_for("msp").public_key());
  config.policy = must(msp::Policy::parse(shape.policy));
  config.own_signature_counts = shape.own_signature_counts;
  for (int i = 1; i <= shape.orderers; ++i) config.add(node_for(fmt::format("orderer{}", i), ""));
  for (int i = 1; i <= shape.groups; ++i) {
    const std::string group = fmt::format("group{}", i);
    config.groups.push_back({group, key_for(group).public_key()});
    if (shape.rules >= msp::kProofRules)
      config.groups.back().commit_interval = shape.commit_interval;
    for (int j = 1; j <= shape.peers; ++j)
      config.add(node_for(fmt::format("{}-peer{}", group, j), group));
  }
  return config;
}

TestNetwork::TestNetwork(const msp::Config& config)
    : genesis_(must(ledger::Genesis::make(config, kBeginning, Bytes(ledger::kNonceSize, 'g')))) {}

NodeId TestNetwork::id(std::string_view name) const {
  const msp::Node* node = config().node(name);
  return node != nullptr ? node->id : config().next_node_id;
}

ledger::TransactionDraft TestNetwork::draft(pb::Payload payload) const {
  return {std::move(payload), big_endian(uint64_t{0}) + big_endian(++nonces_)};
}

Bytes TestNetwork::approved(pb::Payload payload, const std::vector<std::string>& approvers) const {
  ledger::TransactionDraft transaction = draft(std::move(payload));
  for (const std::string& name : approvers) transaction.approve(identity(name));
  return transaction.bytes();
}

pb::Payload enrolment_payload(const std::string& name, const sim::Device& device,
                              const std::string& group) {
  pb::Payload payload;
  payload.mutable_sensors()->set_group(group);
  pb::Enrolment& enrolment = *payload.mutable_sensors()->mutable_enrol()->add_sensors();
  enrolment.set_name(name);
  enrolment.set_public_key(device.public_key().copy());
  enrolment.set_length(device.length());
  enrolment.set_flags(device.flags());
  if (ledger::is_keyed(enrolment)) ledger::set_tag_key(device.tag_key(), enrolment);
  return payload;
}

pb::Payload granting(pb::Payload change, const std::vector<const sim::Device*>& devices,
                     const msp::Config& config) {
  std::vector<ledger::GrantedKey> keys;
  for (const sim::Device* device : devices) {
    if (sensor::is_keyed(device->flags()))
      keys.push_back({sensor_id_of(device->public_key()), device->tag_key()});
  }
  must(ledger::add_grant(keys, config, {sha256({change.SerializeAsString()}).bytes},
                         *change.mutable_sensors()));
  return change;
}

Bytes TestNetwork::enrolment(const std::string& name, const sim::Device& device,
                             const std::string& group) const {
  return approved(granting(enrolment_payload(name, device, group), {&device}, config()), {group});
}

Bytes TestNetwork::config_update(msp::Config next,
                                 const std::vector<std::string>& approvers) const {
  ++next.sequence;
  pb::Payload payload;
  *payload.mutable_config() = next.encode();
  return approved(std::move(payload), approvers);
}

Bytes TestNetwork::readings(const std::vector<Bytes>& frames,
                            const std::vector<std::string>& endorsers, bool late) const {
  ledger::ReadingBatch batch{id(endorsers.front()), {}, {}};
  pb::Statement statement;
  for (const Bytes& frame : frames) {
    ledger::set_bit(*statement.mutable_heard(), batch.readings.size());
    batch.add(Frame(frame), kBeginning);
  }
  if (late) statement.set_late(statement.heard());
  pb::Payload payload;
  payload.set_version(config().rules);
  *payload.mutable_readings() = batch.pack();
  ledger::TransactionDraft transaction = draft(std::move(payload));
  for (const std::string& name : endorsers) {
    statement.set_peer(id(name).value);
    transaction.add(ledger::endorse(identity(name), transaction.id(), statement));
  }
  return transaction.bytes();
}

Bytes TestNetwork::block(const ledger::Tip& tip, const std::vector<Bytes>& transactions,
                         ledger::BlockType type, const std::string& signer) const {
  const std::vector<ByteView> views(transactions.begin(), transactions.end());
  const auto first = ledger::Transaction::parse(transactions.front());
  ledger::BlockDraft block({tip.height.next(), tip.hash, type, tip.time + 1s, tip.config_height,
                            first ? tip.version_for(*first) : tip.config->rules},
                           views);
  block.sign(id(signer), identity(signer));
  return block.bytes();
}

pb::Payload revocation_of(const ledger::Sensor& sensor) {
  pb::Payload payload = change_to(sensor);
  payload.mutable_sensors()->mutable_revoke();
  return payload;
}

pb::Payload transfer_of(const ledger::Sensor& sensor, const std::string& to) {
  pb::Payload payload = change_to(sensor);
  payload.mutable_sensors()->mutable_transfer()->set_to(to);
  return payload;
}

pb::Payload renewal_of(const ledger::Sensor& sensor, const sim::Device& device) {
  pb::Payload payload = change_to(sensor);
  *payload.mutable_sensors()->mutable_renew() =
      enrolment_payload(sensor.name, device, sensor.group.text()).sensors().enrol().sensors(0);
  return payload;
}

std::function<void(msp::Config&)> adding(const std::string& name, const std::string& group) {
  return [=](msp::Config& config) {
    const auto kind =
        group.empty() ? msp::Application::Kind::orderer : msp::Application::Kind::peer;
    must(msp::Application{kind, name, key_for(name).public_key(), group, {name, 7050}}.grant(
        config));
  };
}

std::function<void(msp::Config&)> revoking(const std::string& name) {
  return [=](msp::Config& config) { must(msp::revoke(name, config)); };
}

std::function<void(msp::Config&)> rekeying(const std::string& name, const std::string& key) {
  return [=](msp::Config& config) {
    must(msp::Application{msp::Application::Kind::new_key, name, key_for(key).public_key(), "", {}}
             .grant(config));
  };
}

}  // namespace bbox::test

// A network's keys and genesis block, and the means to sign anything in anyone's name.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "ledger/blocks/genesis.h"
#include "ledger/state/sensor.h"
#include "sensor-sim/attacker.h"

namespace bbox::test {

struct Shape {
  int orderers = 3;
  int groups = 1;
  int peers = 3;
  std::string policy{msp::Policy::kDefault};
  bool own_signature_counts = true;
  msp::Consensus consensus = msp::Consensus::raft;
  uint32_t rules = msp::kNewestRules;
  // Most tests want many blocks, and soon.
  Milliseconds commit_interval = 1ms;
  uint64_t snapshot_bytes = 0;
};

// The same for the same name.
PrivateKey key_for(std::string_view name);
sim::Device device_for(std::string_view name, uint32_t length = 1'000, uint8_t flags = 0);
// Has the device send so many frames that nobody hears.
void skip(sim::Device& device, int frames);

// Names are those of `bbox cluster init`, and keys are key_for(name).
msp::Config config_for(const Shape& shape);
msp::Node node_for(const std::string& name, const std::string& group);

using sim::altered;

class TestNetwork {
 public:
  explicit TestNetwork(const Shape& shape = {}) : TestNetwork(config_for(shape)) {}
  explicit TestNetwork(const msp::Config& config);

  const ledger::Genesis& genesis() const { return genesis_; }
  const msp::Config& config() const { return *genesis_.tip.config; }
  msp::Identity identity(std::string_view name) const {
    return {key_for(name), genesis_.tip.network};
  }
  NodeId id(std::string_view name) const;

  ledger::TransactionDraft draft(pb::Payload payload) const;
  Bytes approved(pb::Payload payload, const std::vector<std::string>& approvers) const;
  Bytes enrolment(const std::string& name, const sim::Device& device,
                  const std::string& group = "group1") const;
  // `next` needs no sequence of its own if it is to follow the configuration that it was copied
  // from.
  Bytes config_update(msp::Config next, const std::vector<std::string>& approvers = {"msp"}) const;

  // The first endorser proposes, and all say that they heard every frame.
  Bytes readings(const std::vector<Bytes>& frames,
                 const std::vector<std::string>& endorsers = {"group1-peer1", "group1-peer2"},
                 bool late = false) const;

  Bytes block(const ledger::Tip& tip, const std::vector<Bytes>& transactions,
              ledger::BlockType type = ledger::BlockType::data,
              const std::string& signer = "orderer1") const;

 private:
  ledger::Genesis genesis_;
  mutable uint64_t nonces_ = 0;
};

pb::Payload enrolment_payload(const std::string& name, const sim::Device& device,
                              const std::string& group);

// Adds the tag keys of those devices that are keyed, for the members that this configuration has.
pb::Payload granting(pb::Payload change, const std::vector<const sim::Device*>& devices,
                     const msp::Config& config);

// Changes to a sensor as it stands.
pb::Payload revocation_of(const ledger::Sensor& sensor);
pb::Payload transfer_of(const ledger::Sensor& sensor, const std::string& to);
pb::Payload renewal_of(const ledger::Sensor& sensor, const sim::Device& device);

// Edits of a configuration.
std::function<void(msp::Config&)> adding(const std::string& name, const std::string& group = "");
std::function<void(msp::Config&)> revoking(const std::string& name);
std::function<void(msp::Config&)> rekeying(const std::string& name, const std::string& key);

}  // namespace bbox::test

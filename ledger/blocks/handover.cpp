#include "ledger/blocks/handover.h"

namespace bbox::ledger {

Result<void> seal_handover(const pb::HandedState& state, const msp::Config& config,
                           const msp::Group& to, pb::SensorChanges& changes) {
  std::vector<BoxKey> recipients;
  for (const msp::Node* peer : config.peers_of(to.name))
    recipients.push_back(box_key_of(peer->key));
  if (recipients.empty()) return fail("{} has no peer to hear the sensor", to.name);
  if (to.reader_key) recipients.push_back(*to.reader_key);

  pb::SensorChanges::Transfer& transfer = *changes.mutable_transfer();
  transfer.set_to(to.name);
  for (const BoxKey& recipient : recipients) {
    const auto box = seal_box(recipient, state.SerializeAsString(), changes.sensor());
    if (!box) return fail("{} has a key that nothing can be encrypted to", to.name);
    pb::Envelope& envelope = *transfer.add_envelopes();
    envelope.set_recipient(recipient.copy());
    envelope.set_box(*box);
  }
  return {};
}

std::optional<pb::HandedState> open_handover(
    const SensorId& sensor, const google::protobuf::RepeatedPtrField<pb::Envelope>& envelopes,
    const BoxOpener& opener) {
  for (const pb::Envelope& envelope : envelopes) {
    if (envelope.recipient() != opener.key().view()) continue;
    const auto state = opener.open(envelope.box(), sensor.view());
    return state ? decode<pb::HandedState>(*state) : std::nullopt;
  }
  return std::nullopt;
}

}  // namespace bbox::ledger

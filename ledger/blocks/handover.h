// The state that goes with a sensor to its new group: on the ledger, and for that group's eyes
// only.
#pragma once

#include <optional>

#include "core/crypto/cipher.h"
#include "core/proto/ledger.pb.h"
#include "msp/config.h"

namespace bbox::ledger {

// Fills in a transfer, with one envelope for each peer of the receiving group and one for the
// holders of its group key.
Result<void> seal_handover(const pb::HandedState& state, const msp::Config& config,
                           const msp::Group& to, pb::SensorChanges& changes);

// The state, if one of the envelopes is for this key and intact.
std::optional<pb::HandedState> open_handover(
    const SensorId& sensor, const google::protobuf::RepeatedPtrField<pb::Envelope>& envelopes,
    const BoxOpener& opener);

}  // namespace bbox::ledger

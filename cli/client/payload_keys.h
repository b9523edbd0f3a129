// The keys to a sensor's encrypted payloads, as far as the secrets at hand give them: from the
// group key under which a chain was enrolled, or from the envelope of its last transfer.
#pragma once

#include <optional>
#include <vector>

#include "cli/client/credentials.h"
#include "cli/client/json_fields.h"
#include "core/crypto/frame.h"
#include "core/proto/ledger.pb.h"

namespace bbox::cli {

class PayloadKeys {
 public:
  // `details` is a peer's answer for /v1/sensors/{name}.
  PayloadKeys(const json::value& details, const Credentials& credentials);

  bool covers(uint64_t index) const { return chain_at(index) != nullptr; }
  // Makes a reading of the API look as if it had not been encrypted, if its key is at hand.
  void decrypt(json::object& reading) const;

  // All that a receiving group needs. Fails if a key is not at hand.
  Result<pb::HandedState> handed_state() const;

 private:
  struct Chain {
    SensorId id;
    uint64_t offset = 0;
    uint64_t length = 0;
    Anchor newest;
    bool encrypted = false;
    std::optional<SecretKey> key;
  };

  const Chain* chain_at(uint64_t index) const;

  std::vector<Chain> chains_;
};

}  // namespace bbox::cli

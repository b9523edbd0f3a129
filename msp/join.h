// How a newcomer gets in, and how a member changes its key. It makes the key itself and signs a
// request with it. The request may travel by any means, because a short code derived from it
// travels by another, such as a voice, and the approver must type that code.
#pragma once

#include <string>
#include <vector>

#include "msp/config.h"
#include "msp/identity.h"

namespace bbox::msp {

struct Application {
  enum class Kind : uint8_t { orderer = 1, peer, group, new_key };

  Kind kind = Kind::peer;
  std::string name;
  PublicKey key;
  std::string group;  // of a peer
  Address address;    // of a node

  // A serialised JoinRequest. The identity must hold `key`.
  Bytes sign(const Identity& identity) const;
  static Result<Application> verify(ByteView request, const NetworkId& network);

  // "7Q2M-X9KD-4TBV": 60 bits, too many to find another request that has them.
  std::string code(const NetworkId& network) const;
  // Takes either case, with or without hyphens, and O for 0 and I or L for 1.
  bool has_code(std::string_view typed, const NetworkId& network) const;

  // Refuses a name or a key that is taken. A group whose admin is revoked takes a new one.
  Result<void> grant(Config& config) const;
};

// The applications that the change grants: one for each key that it brings in.
std::vector<Application> applications_in(const Config& current, const Config& next);

// Removes a node, a group's admin, or one of the MSP's several keys.
Result<void> revoke(std::string_view name, Config& config);

}  // namespace bbox::msp

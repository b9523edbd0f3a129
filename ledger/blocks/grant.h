// How tag keys reach a group: on the ledger, and for the eyes of its peers and its admin only.
//
// A grant has a wrapping key of its own, in one envelope for each recipient, and the tag keys under
// that. No key is used for two grants, so a member that is revoked can read no later one. All the
// envelopes follow from the wrapping key, so one recipient can tell that every other was given it.
#pragma once

#include <span>
#include <vector>

#include "core/crypto/cipher.h"
#include "core/proto/ledger.pb.h"
#include "ledger/blocks/tag_check.h"
#include "msp/config.h"

namespace bbox::ledger {

struct GrantedKey {
  SensorId sensor;
  TagKey key;
};

// In rising order.
std::vector<BoxKey> recipients_in(const msp::Config& config, const msp::Group& group);

// The group that is given the change's grant.
inline const std::string& grantee_of(const pb::SensorChanges& changes) {
  return changes.has_transfer() ? changes.transfer().to() : changes.group();
}

// In a change that does nothing else, which one peer can make alone.
constexpr size_t kMaxSharedKeys = 16'384;

inline bool only_describes(const pb::SensorChanges& changes) {
  return changes.change_case() == pb::SensorChanges::CHANGE_NOT_SET && changes.grant().empty() &&
         !changes.described().empty();
}

inline bool only_shares_keys(const pb::SensorChanges& changes) {
  return changes.change_case() == pb::SensorChanges::CHANGE_NOT_SET && !changes.grant().empty();
}

// Adds a grant to a change that is otherwise whole, unless there are no keys. `wrapping_key` must
// be secret and new.
Result<void> add_grant(std::span<const GrantedKey> keys, const msp::Config& config,
                       const SecretKey& wrapping_key, pb::SensorChanges& changes);

class Grant {
 public:
  // A change with no grant has one that is empty.
  static Result<Grant> parse(ByteView bytes);

  size_t size() const { return fields_.sensors().size() / SensorId::kSize; }
  SensorId sensor(size_t position) const;
  // In rising order.
  std::vector<BoxKey> recipients() const;

  // The wrapping key, if an envelope is for this opener and intact.
  std::optional<SecretKey> open(const BoxOpener& opener) const;
  // The caller must hold the result against the sensor's TagCheck.
  TagKey unwrap(size_t position, const SecretKey& wrapping_key) const;
  // Whether each of these has an envelope that holds this key.
  bool reaches(std::span<const BoxKey> members, const SecretKey& wrapping_key) const;

 private:
  pb::Grant fields_;
};

}  // namespace bbox::ledger

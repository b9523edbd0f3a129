#include "ledger/audit/status_claim.h"

#include "core/crypto/sha256.h"

namespace bbox::ledger {

Digest digest_of(Content content) {
  return sha256(
      {big_endian(static_cast<uint32_t>(content.seal.size())), content.seal, content.payload});
}

StatusClaim StatusClaim::of(const Judged& chosen, std::span<const Judged> versions, Height height) {
  StatusClaim claim{height, chosen.status, {}};
  for (const Judged& other : versions) {
    if (other.nth != chosen.nth && other.version.height() <= height.value)
      claim.rivals.push_back({other.version.payload(), other.version.seal()});
  }
  return claim;
}

Bytes StatusClaim::subject(const Topic& topic) const {
  Bytes bytes = topic.chain.copy() + sha256({topic.sensor}).copy() + big_endian(topic.index) +
                big_endian(topic.block.value) +
                big_endian(static_cast<uint64_t>(unix_ms(topic.received))) +
                digest_of(topic.content).copy() + big_endian(height.value);
  bytes.append(name_of(status)).append(1, '\0');
  for (const auto& [payload, seal] : rivals) bytes.append(digest_of({payload, seal}).view());
  return bytes;
}

}  // namespace bbox::ledger

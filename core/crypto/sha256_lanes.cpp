#include "core/crypto/sha256_lanes.h"

#include "core/crypto/sha256.h"

namespace bbox {
namespace {

void hash_in_turn(std::span<const KeyedMessage> messages, std::span<Digest> digests) {
  for (size_t i = 0; i < messages.size(); ++i) {
    const auto& [message, key] = messages[i];
    host_keyed_hash(octets(message), message.size(), key, digests[i].data());
  }
}

}  // namespace

const LaneKernel& LaneKernel::portable() {
  static constexpr LaneKernel kKernel{hash_in_turn};
  return kKernel;
}

const LaneKernel& LaneKernel::fastest() {
  static const LaneKernel& kernel = avx512() != nullptr ? *avx512() : portable();
  return kernel;
}

}  // namespace bbox

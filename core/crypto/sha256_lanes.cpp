#include "core/crypto/sha256_lanes.h"

#include "core/crypto/sha256.h"

namespace bbox {
namespace {

void hash_in_turn(std::span<const KeyedMessage> messages, std::span<Digest> digests) {
  for (size_t i = 0; i < messages.size(); ++i)
    digests[i] = sha256({messages[i].message, view_of(messages[i].key, ChainKey::kSize)});
}

void step_in_turn(std::span<ChainKey> keys) {
  for (ChainKey& key : keys) key.bytes = sha256({key.view()}).bytes;
}

}  // namespace

const LaneKernel& LaneKernel::portable() {
  static constexpr LaneKernel kKernel{hash_in_turn, step_in_turn};
  return kKernel;
}

const LaneKernel& LaneKernel::fastest() {
  static const LaneKernel* const tuned = avx512() != nullptr ? avx512() : x86();
  return tuned != nullptr ? *tuned : portable();
}

void descend_each(std::span<ChainKey> keys, const LaneKernel& kernel) {
  count_descended(keys.size());
  kernel.step(keys);
}

}  // namespace bbox

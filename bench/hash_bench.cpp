// The cost of the chain signature on a host.
#include <benchmark/benchmark.h>
#include <openssl/sha.h>

#include "core/sha256.h"
#include "peer/chain_verifier.h"
#include "sensor-sim/device.h"

namespace bbox {
namespace {

constexpr uint32_t kChainLength = 1 << 16;
constexpr size_t kPayloadSize = 50;

void chain_step_one_shot(benchmark::State& state) {
  ChainKey key;
  for ([[maybe_unused]] auto turn : state) SHA256(key.data(), ChainKey::kSize, key.data());
}
BENCHMARK(chain_step_one_shot);

void chain_step(benchmark::State& state, const HashKernel* kernel) {
  if (kernel == nullptr) {
    state.SkipWithError("this processor has no SHA instructions");
    return;
  }
  ChainKey key;
  for ([[maybe_unused]] auto turn : state) key = kernel->descend(key, 1);
}
BENCHMARK_CAPTURE(chain_step, reused_evp, &HashKernel::openssl());
BENCHMARK_CAPTURE(chain_step, sha_instructions, HashKernel::x86());

void verify_frame(benchmark::State& state) {
  sim::Device device(ChainKey(), kChainLength, 0);
  const Bytes frame = device.sign(Bytes(kPayloadSize, 'x'));
  const peer::ChainVerifier verifier({0, device.public_key()});
  for ([[maybe_unused]] auto turn : state) benchmark::DoNotOptimize(verifier.check(Frame(frame)));
}
BENCHMARK(verify_frame);

}  // namespace
}  // namespace bbox

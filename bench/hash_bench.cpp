// The cost of one step down a chain.
#include <benchmark/benchmark.h>
#include <openssl/sha.h>

#include "core/crypto/sha256.h"

namespace bbox {
namespace {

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
BENCHMARK_CAPTURE(chain_step, sha_instructions, HashKernel::tuned());

}  // namespace
}  // namespace bbox

// How many 100-byte readings fit in a block of 2 MiB, with three endorsements on each transaction.
#include "bench/benchmarks.h"
#include "bench/traffic.h"
#include "peer/proposing/proposer.h"
#include "tests/support/test_network.h"

namespace bbox::bench {
namespace {

constexpr size_t kBatch = peer::Proposer::kMaxBatchBytes / sensor::frame_size(0, 100);

size_t readings_in_a_block(size_t run_length) {
  constexpr size_t kBlockBytes = 2 << 20;
  constexpr size_t kMost = kBlockBytes / 100;
  const test::TestNetwork network;
  Traffic traffic(kMost / run_length + 1, 2 * kMost);
  Random random(1);
  std::vector<Bytes> frames;
  frames.reserve(kMost);
  for (size_t i = 0; i < kMost; ++i)
    frames.push_back(traffic.device(i / run_length).sign(random.bytes(100)));

  const auto fits = [&](size_t count) {
    std::vector<Bytes> transactions;
    for (size_t first = 0; first < count; first += kBatch) {
      const auto batch = std::span(frames).subspan(first, std::min(kBatch, count - first));
      transactions.push_back(network.readings({batch.begin(), batch.end()},
                                              {"group1-peer1", "group1-peer2", "group1-peer3"}));
    }
    return network.block(network.genesis().tip, transactions).size() <= kBlockBytes;
  };
  size_t low = 1;
  for (size_t high = kMost; high - low > 1;) {
    const size_t middle = (low + high) / 2;
    (fits(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace

Figures density() {
  return {{"in_runs_of_32", readings_in_a_block(32)}, {"single_readings", readings_in_a_block(1)}};
}

}  // namespace bbox::bench

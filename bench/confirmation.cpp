// The share of true readings that end confirmed, on a simulated cluster with nobody attacking.
#include "bench/benchmarks.h"
#include "tests/support/sim_cluster.h"

namespace bbox::bench {
namespace {

double percent_confirmed(Duration period, double loss, Milliseconds commit_interval) {
  constexpr uint32_t kReadings = 5'000;
  test::SimCluster cluster({.commit_interval = commit_interval});
  sim::Device device = cluster.enroll("boiler", sensor::kSealed, kReadings + 1);
  for (uint32_t sent = 0; sent < kReadings; ++sent) {
    const Bytes frame = device.sign("21.5");
    for (const std::string& peer : cluster.peers()) {
      if (!cluster.random().chance(loss)) cluster.broadcast(frame, {peer});
    }
    cluster.run_for(period);
  }
  cluster.run_until_quiet();
  const std::vector<test::Seen> heard = cluster.readings("boiler", true);
  const auto confirmed = std::ranges::count(heard, "confirmed", &test::Seen::status);
  // The newest has no next key.
  return 100 * static_cast<double>(confirmed) / static_cast<double>(heard.size() - 1);
}

}  // namespace

Figures confirmation() {
  Figures figures;
  for (const int loss : {0, 5, 30}) {
    for (const int period : {5'000, 1'000, 100}) {
      const std::string name = fmt::format("percent_at_loss_{}_every_{}_ms", loss, period);
      figures[name] = rounded(
          percent_confirmed(Milliseconds(period), loss / 100.0, msp::Group::kUsualCommitInterval));
      figures[name + "_with_no_wait"] =
          rounded(percent_confirmed(Milliseconds(period), loss / 100.0, 1ms));
    }
  }
  return figures;
}

}  // namespace bbox::bench

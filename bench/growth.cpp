// Queries, receipts and an audit of a packed ledger, at 5 million readings and
// again at 50 million.
#include "bench/benchmarks.h"
#include "bench/rig.h"
#include "bench/written_ledger.h"
#include "cli/output.h"

namespace bbox::bench {
namespace {

// So many that each has a page of readings in the smaller ledger.
constexpr size_t kSensorsQueried = 4'000;
constexpr size_t kPage = 1'000;

// The median, over sensors and places chosen at random.
Figures time_queries(const WrittenLedger& ledger, size_t readings) {
  using namespace test;
  Random random(readings);
  const Address peer = ledger.http();
  std::array<std::vector<double>, 2> times;
  for (size_t i = 0; i < 100; ++i) {
    const std::string route =
        fmt::format("/v1/sensors/{}/readings?", random.below(kSensorsQueried));
    std::string from = fmt::format("after={}", random.below(readings / kSensorsQueried - kPage));
    if (i % 2 == 1) {
      const boost::json::value first = http_get(peer, route + from + "&limit=1").json();
      from = fmt::format("since={}", text_at(array_at(first, "readings").at(0), "received_at"));
    }
    const Instant start = Now::read().instant;
    const HttpAnswer answer = http_get(peer, fmt::format("{}{}&limit={}", route, from, kPage));
    times.at(i % 2).push_back(1'000 * seconds_since(start));
    if (array_at(answer.json(), "readings").size() != kPage)
      throw std::runtime_error(fmt::format("a page is short: {}{}", route, from));
  }
  for (std::vector<double>& some : times) std::ranges::sort(some);
  return {{"by_index_ms", rounded(times[0][times[0].size() / 2])},
          {"by_time_ms", rounded(times[1][times[1].size() / 2])},
          {"slowest_ms", rounded(std::max(times[0].back(), times[1].back()))}};
}

// The slowest of ten, each of which most likely has a segment to unpack.
double time_receipts(const WrittenLedger& ledger, size_t readings) {
  Random random(readings);
  double slowest = 0;
  for (int i = 0; i < 10; ++i) {
    const Instant start = Now::read().instant;
    const test::HttpAnswer answer = test::http_get(
        ledger.http(), fmt::format("/v1/sensors/{}/receipt?index={}", random.below(kSensorsQueried),
                                   1 + random.below(readings / kSensorsQueried)));
    slowest = std::max(slowest, 1'000 * seconds_since(start));
    if (answer.status != 200) throw std::runtime_error(answer.body);
  }
  return slowest;
}

Figures time_audit(const WrittenLedger& ledger, size_t readings) {
  const Instant start = Now::read().instant;
  test::Job job({"ledger", "verify", "--data", ledger.data(), "--genesis", ledger.genesis()});
  double peak = 0;
  test::Outcome outcome;
  {
    const Sampler sampler(50ms, [&] { peak = std::max(peak, Usage::of(job.pid()).peak_mib); });
    outcome = job.finish();
  }
  if (outcome.status != 0) throw std::runtime_error(outcome.err);
  return {{"readings_per_s", rounded(static_cast<double>(readings) / seconds_since(start))},
          {"peak_mib", rounded(peak)}};
}

}  // namespace

Figures growth() {
  WrittenLedger ledger(Traffic(kSensorsQueried, 50'000'000));
  Figures figures;
  for (const size_t millions : {5U, 50U}) {
    const size_t readings = millions * 1'000'000;
    ledger.grow_to(readings);
    cli::note("the ledger has {} million readings", millions);
    figures[fmt::format("audit_{}m", millions)] = time_audit(ledger, readings);
    const test::Job peer({"node", "--config", ledger.settings()});
    if (!test::eventually(
            [&] { return test::http_get(ledger.http(), "/v1/status").status == 200; }))
      throw std::runtime_error(peer.errors());
    figures[fmt::format("query_{}m", millions)] = time_queries(ledger, readings);
    figures[fmt::format("receipt_{}m_ms", millions)] = rounded(time_receipts(ledger, readings));
  }
  return figures;
}

}  // namespace bbox::bench

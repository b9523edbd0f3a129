// A series over ten million readings of one sealed sensor, and how the peer answers meanwhile.
#include "bench/benchmarks.h"
#include "bench/rig.h"
#include "bench/written_ledger.h"
#include "core/fields/description.h"

namespace bbox::bench {
namespace {

constexpr size_t kReadingsInSeries = 10'000'000;

Figures time_series(WrittenLedger& ledger, const std::string& query) {
  using namespace test;
  ledger.grow_to(kReadingsInSeries);
  const Job peer({"node", "--config", ledger.settings()});
  if (!eventually([&] { return http_get(ledger.http(), "/v1/status").status == 200; }))
    throw std::runtime_error(peer.errors());
  boost::json::array seconds;
  double slowest_status = 0;
  for (int run = 0; run < 3; ++run) {
    const Sampler sampler(20ms, [&] {
      const Instant asked = Now::read().instant;
      http_get(ledger.http(), "/v1/status");
      slowest_status = std::max(slowest_status, seconds_since(asked));
    });
    const Instant start = Now::read().instant;
    const boost::json::value answer =
        http_get(ledger.http(), "/v1/sensors/0/series?" + query).json();
    seconds.push_back(rounded(seconds_since(start)));
    uint64_t count = 0;
    for (const auto& point : array_at(answer, "points")) count += number_at(point, "count");
    if (count != kReadingsInSeries)
      throw std::runtime_error(fmt::format("it covers {} readings", count));
  }
  return {{"seconds", std::move(seconds)},
          {"slowest_status_ms", rounded(1'000 * slowest_status)},
          {"peak_mib", rounded(Usage::of(peer.pid()).peak_mib)}};
}

}  // namespace

Figures series() {
  Figures figures;
  {
    WrittenLedger json(Traffic(1, kReadingsInSeries, sensor::kSealed));
    figures["json"] = time_series(json, "field=celsius");
  }
  Traffic log(1, kReadingsInSeries, sensor::kSealed, 31);
  log.payload_of = [](size_t number) {
    const std::string time =
        to_rfc3339(from_unix_ms(1'700'000'000'000) + static_cast<int64_t>(number) * 1s);
    return fmt::format("{} {},{}.{:08}", time.substr(0, 10), time.substr(11, 8),
                       60 + number / 3'600 % 30, mix(number) % 100'000'000);
  };
  fields::Description description;
  description.set_format(fields::Description::DELIMITED);
  description.set_separator(",");
  description.add_columns("timestamp");
  description.add_columns("value");
  description.add_time_fields("timestamp");
  WrittenLedger csv(std::move(log), description.SerializeAsString());
  figures["csv_by_own_time"] = time_series(csv, "field=value&step=1h");
  return figures;
}

}  // namespace bbox::bench

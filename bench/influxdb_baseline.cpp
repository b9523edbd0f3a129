// One InfluxDB on loopback, with its default syncs, given the same readings as fields.
#include "bench/benchmarks.h"
#include "bench/rig.h"
#include "core/crypto/frame.h"
#include "tests/support/influxdb.h"

namespace bbox::bench {
namespace {

// Its manual recommends batches of this size.
constexpr size_t kPointsPerRequest = 5'000;
constexpr size_t kClients = 4;

std::vector<std::string> batches_of(ByteView frames, size_t frame_size) {
  constexpr uint64_t kFirstSecond = 1'800'000'000;
  std::vector<std::string> batches;
  for (size_t number = 0; number * frame_size < frames.size(); ++number) {
    const Frame frame(frames.substr(number * frame_size, frame_size));
    std::string fields(frame.content().payload);
    std::erase_if(fields, [](char c) { return c == '{' || c == '}' || c == '"'; });
    std::ranges::replace(fields, ':', '=');
    if (number % kPointsPerRequest == 0) batches.emplace_back();
    batches.back() += fmt::format("reading,sensor={} {} {}\n", frame.sensor().hex(), fields,
                                  kFirstSecond + frame.index());
  }
  return batches;
}

}  // namespace

double influxdb_readings_per_second(ByteView frames, size_t frame_size) {
  using namespace test;
  const std::vector<std::string> batches = batches_of(frames, frame_size);
  const InfluxDb influx;

  std::atomic<size_t> next = 0;
  const Instant start = Now::read().instant;
  {
    std::array<std::jthread, kClients> clients;
    for (std::jthread& client : clients) {
      client = std::jthread([&] {
        for (size_t at = next++; at < batches.size(); at = next++)
          influx.write(batches[at], "&precision=s");
      });
    }
  }
  const double seconds = seconds_since(start);

  const size_t readings = frames.size() / frame_size;
  const boost::json::value count = influx.query("SELECT count(volts) FROM reading");
  if (count.at_pointer("/results/0/series/0/values/0/1") != readings)
    throw std::runtime_error("InfluxDB has not taken every reading");
  return static_cast<double>(readings) / seconds;
}

}  // namespace bbox::bench

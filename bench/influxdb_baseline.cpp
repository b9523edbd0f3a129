// One InfluxDB on loopback, with its default syncs, given the same readings as fields.
#include "bench/benchmarks.h"
#include "bench/rig.h"
#include "core/crypto/frame.h"

namespace bbox::bench {
namespace {

// Its manual recommends batches of this size.
constexpr size_t kPointsPerRequest = 5'000;
constexpr size_t kClients = 4;

// Debian's build reads the first of these keys, and its makers' the second.
constexpr std::string_view kInfluxSettings = R"(
reporting-enabled = false
reporting-disabled = true
bind-address = "{1}"
[meta]
dir = "{0}/meta"
[data]
dir = "{0}/data"
wal-dir = "{0}/wal"
[monitor]
store-enabled = false
[http]
bind-address = "{2}"
log-enabled = false
)";

test::HttpAnswer post(const Address& server, std::string_view target, std::string_view body) {
  return test::http_exchange(server,
                             fmt::format("POST {} HTTP/1.1\r\nHost: {}\r\nContent-Length: {}\r\n"
                                         "Connection: close\r\n\r\n{}",
                                         target, server.text(), body.size(), body));
}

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
  const TempFolder folder;
  const PortRange ports;
  const Address http = ports[1];
  const Path settings = folder.write(
      "influxdb.conf",
      fmt::format(kInfluxSettings, (folder / "db").string(), ports[0].text(), http.text()));
  const Job server({"influxd", "run", "-config", settings}, "/usr/bin/env");
  if (!eventually([&] { return post(http, "/query?q=CREATE+DATABASE+plant", "").status == 200; }))
    throw std::runtime_error("InfluxDB does not start: " + server.errors());

  std::atomic<size_t> next = 0;
  const Instant start = Now::read().instant;
  {
    std::array<std::jthread, kClients> clients;
    for (std::jthread& client : clients) {
      client = std::jthread([&] {
        for (size_t at = next++; at < batches.size(); at = next++)
          post(http, "/write?db=plant&precision=s", batches[at]);
      });
    }
  }
  const double seconds = seconds_since(start);

  const size_t readings = frames.size() / frame_size;
  const std::string count =
      post(http, "/query?db=plant&q=SELECT+count(volts)+FROM+reading", "").body;
  if (count.find(fmt::format(",{}]]", readings)) == std::string::npos)
    throw std::runtime_error("InfluxDB has not taken every reading: " + count);
  return static_cast<double>(readings) / seconds;
}

}  // namespace bbox::bench

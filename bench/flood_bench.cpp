// Honest readings through a real default cluster, first in quiet and then under a flood. Prints
// JSON.
#include <atomic>
#include <fstream>
#include <thread>

#include "sensor-sim/air.h"
#include "tests/support/live_cluster.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

constexpr size_t kSensors = 100;
constexpr uint32_t kChainLength = 1 << 20;
constexpr int kHonestPerSecond = 1'000;
constexpr int kHostilePerSecond = 50'000;
constexpr int kSeconds = 30;

double resident_mib(uint64_t pid) {
  std::ifstream status(fmt::format("/proc/{}/status", pid));
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmRSS:")) return std::stod(line.substr(6)) / 1'024;
  }
  return 0;
}

// Notes when a peer is first seen to have each block.
class BlockClock {
 public:
  explicit BlockClock(const Address& peer) : thread_([this, peer] { watch(peer); }) {}

  std::vector<Instant> stop() {
    stopping_ = true;
    thread_.join();
    return seen_;
  }

 private:
  void watch(const Address& peer) {
    while (!stopping_) {
      const uint64_t height = number_at(http_get(peer, "/v1/status").json(), "height");
      seen_.resize(height + 1, Now::read().instant);
      std::this_thread::sleep_for(1ms);
    }
  }

  std::atomic<bool> stopping_ = false;
  std::vector<Instant> seen_;
  std::thread thread_;
};

boost::json::object measure(sim::Attack attack) {
  const LiveCluster cluster;
  std::vector<sim::Device> devices;
  std::string table = "name,public_key,length,sealed\n";
  for (size_t i = 0; i < kSensors; ++i) {
    const sim::Device& device =
        devices.emplace_back(device_for(std::to_string(i), kChainLength, sensor::kSealed));
    table += fmt::format("{},{},{},true\n", i, device.public_key().hex(), kChainLength);
  }
  cluster.output_of({"sensor", "enroll", "--group", "group1", "--csv",
                     cluster.scratch().write("fleet.csv", table)});
  std::vector<Address> receivers;
  for (const char* name : {"group1-peer1", "group1-peer2", "group1-peer3"})
    receivers.push_back(cluster.address(name, "udp"));
  sim::Air air = must(sim::Air::open(receivers, 0, 0));
  sim::Attacker attacker(attack, static_cast<double>(kHostilePerSecond) / kHonestPerSecond, 1);
  const Address peer = cluster.address("group1-peer1", "http");
  const uint64_t pid = number_at(cluster.node("group1-peer1"), "pid");

  BlockClock clock(peer);
  std::vector<Instant> sent;
  boost::json::array memory;
  const Instant start = Now::read().instant;
  for (int i = 0; i < kSeconds * kHonestPerSecond; ++i) {
    const sim::Attacker::Relay relay =
        attacker.intercept(devices[sent.size() % kSensors], R"({"celsius":71.42})");
    std::this_thread::sleep_until(start + i * Duration(1s) / kHonestPerSecond);
    sent.push_back(Now::read().instant);
    must(air.transmit(relay.first));
    for (const Bytes& frame : relay.more) must(air.transmit(frame));
    must(air.flush());
    if ((i + 1) % (5 * kHonestPerSecond) == 0) memory.push_back(std::lround(resident_mib(pid)));
  }
  const double seconds = std::chrono::duration<double>(Now::read().instant - start).count();
  std::this_thread::sleep_for(2s);
  const std::vector<Instant> committed = clock.stop();

  std::vector<Duration> latencies;
  for (size_t i = 0; i < kSensors; ++i) {
    const boost::json::value page =
        http_get(peer, fmt::format("/v1/sensors/{}/readings?limit=10000", i)).json();
    for (const auto& reading : array_at(page, "readings")) {
      latencies.push_back(committed.at(number_at(reading, "block")) -
                          sent.at((number_at(reading, "index") - 1) * kSensors + i));
    }
  }
  std::ranges::sort(latencies);
  const auto percentile = [&](size_t rank) {
    return latencies.at(latencies.size() * rank / 100) / 1us;
  };
  return {{"sent", sent.size()},
          {"committed", latencies.size()},
          {"hostile_per_s", std::lround(static_cast<double>(attacker.hostile_frames()) / seconds)},
          {"p50_us", percentile(50)},
          {"p99_us", percentile(99)},
          {"peer_mib_every_5_s", std::move(memory)}};
}

}  // namespace
}  // namespace bbox::test

int main() {
  using bbox::sim::Attack;
  try {
    const boost::json::object quiet = bbox::test::measure(Attack::none);
    const boost::json::object flood = bbox::test::measure(Attack::flood);
    bbox::cli::write_json({{"quiet", quiet}, {"flood", flood}});
    return flood.at("sent") == flood.at("committed") ? 0 : 1;
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 1;
  }
}

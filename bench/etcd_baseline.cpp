// A three-member etcd on loopback, measured by its own `etcdctl check perf`.
#include <list>

#include "bench/benchmarks.h"
#include "tests/support/live_cluster.h"

namespace bbox::bench {

double etcd_writes_per_second() {
  using namespace test;
  constexpr int kMembers = 3;
  const TempFolder folder;
  const PortRange ports;
  const auto url = [&](int port) { return "http://" + ports[port].text(); };
  std::string members;
  std::string endpoints;
  for (int i = 0; i < kMembers; ++i) {
    members += fmt::format("{}m{}={}", i > 0 ? "," : "", i, url(2 * i));
    endpoints += (i > 0 ? "," : "") + url(2 * i + 1);
  }
  std::list<Job> servers;
  for (int i = 0; i < kMembers; ++i) {
    const std::string name = fmt::format("m{}", i);
    servers.emplace_back(
        Words{"etcd", "--name", name, "--data-dir", folder / name, "--initial-cluster", members,
              "--listen-peer-urls", url(2 * i), "--initial-advertise-peer-urls", url(2 * i),
              "--listen-client-urls", url(2 * i + 1), "--advertise-client-urls", url(2 * i + 1)},
        "/usr/bin/env");
  }
  const auto control = [&](Words words) {
    words.insert(words.begin(), {"ETCDCTL_API=3", "etcdctl", "--endpoints", endpoints});
    return Job(words, "/usr/bin/env").finish();
  };
  if (!eventually([&] { return control({"endpoint", "health"}).status == 0; }))
    throw std::runtime_error("etcd does not start: " + servers.front().finish().err);

  // The largest load: 1,000 clients, for 60 s, at up to 15,000 writes a second.
  const Outcome outcome = control({"check", "perf", "--load", "xl"});
  const std::string report = outcome.out + outcome.err;
  const size_t unit = report.find(" writes/s");
  if (unit == std::string::npos) throw std::runtime_error("etcdctl gives no rate: " + outcome.err);
  return std::stod(report.substr(report.rfind(' ', unit - 1)));
}

}  // namespace bbox::bench

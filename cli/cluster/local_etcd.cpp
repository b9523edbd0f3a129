#include "cli/cluster/local_etcd.h"

#include <thread>

#include "core/random.h"
#include "core/strings.h"
#include "net/http/client.h"
#include "net/tcp_probe.h"

namespace bbox::cli {
namespace {

std::string peer_url(const LocalEtcd& member) {
  return fmt::format("http://{}:{}", member.endpoint.address.host,
                     member.endpoint.address.port + 1);
}

}  // namespace

std::vector<LocalEtcd> LocalEtcd::plan(const Path& cluster, uint64_t port) {
  std::vector<LocalEtcd> members;
  for (uint64_t i = 1; i <= kMembers; ++i, port += kPortsEach)
    members.push_back(
        {cluster / fmt::format("etcd{}", i), {{"127.0.0.1", static_cast<uint16_t>(port)}}});
  return members;
}

Result<void> LocalEtcd::create(const std::vector<LocalEtcd>& members) {
  std::vector<std::string> everyone;
  everyone.reserve(members.size());
  for (const LocalEtcd& member : members)
    everyone.push_back(member.name() + "=" + peer_url(member));
  const std::string token = to_hex(secure_random(8));
  for (const LocalEtcd& member : members) {
    BBOX_TRY(create_folder(member.folder));
    // With a configuration file the gateway is off unless asked for. etcd keeps the entries since
    // its last snapshot in memory, and these are large.
    BBOX_TRY(create_file(
        member.config(),
        fmt::format(
            "name: {0}\ndata-dir: data\nlisten-client-urls: {1}\nadvertise-client-urls: {1}\n"
            "listen-peer-urls: {2}\ninitial-advertise-peer-urls: {2}\ninitial-cluster: {3}\n"
            "initial-cluster-token: bbox-{4}\nenable-grpc-gateway: true\npre-vote: true\n"
            "snapshot-count: 1000\nlogger: zap\nlog-level: warn\n",
            member.name(), member.endpoint.url(), peer_url(member), join(everyone, ","), token)));
  }
  return {};
}

std::vector<LocalEtcd> LocalEtcd::list(const Path& cluster) {
  std::vector<LocalEtcd> members = plan(cluster, 0);
  std::erase_if(members, [](const LocalEtcd& member) { return !path_exists(member.config()); });
  return members;
}

Result<std::vector<LocalEtcd>> LocalEtcd::load(const Path& cluster) {
  std::vector<LocalEtcd> members = list(cluster);
  for (LocalEtcd& member : members) {
    const Yaml url = BBOX_TRY(Yaml::load(member.config()))["advertise-client-urls"];
    const std::string text = BBOX_TRY(url.text());
    member.endpoint = BBOX_TRY(url.blame(net::EtcdEndpoint::parse(text)));
  }
  return members;
}

// etcd leaves no file with its id, so it is known by its command line.
std::optional<int> LocalEtcd::pid() const {
  return Process::id_by_arguments({"--config-file", config()});
}

Result<Process> LocalEtcd::start() const {
  // One that was killed loses its command line before its last thread lets go of its ports.
  const Instant deadline = Now::read().instant + 5s;
  while (net::accepts_connections(endpoint.address) && Now::read().instant < deadline)
    std::this_thread::sleep_for(20ms);
  auto process = Process::spawn("etcd", {"--config-file", config()}, log(), log(), folder);
  if (!process) return fail("{}; on Debian, install etcd-server", process.error().message);
  return process;
}

Result<void> LocalEtcd::health() const {
  const auto client =
      BBOX_TRY(net::HttpClient::open(BBOX_TRY(net::Url::parse(endpoint.url())), {}));
  if (BBOX_TRY(client->call({"/health"})).status != 200) return fail("it has no leader yet");
  return {};
}

}  // namespace bbox::cli

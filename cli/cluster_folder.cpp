#include "cli/cluster_folder.h"

#include <algorithm>

#include "consensus/engine.h"
#include "core/random.h"
#include "ledger/folder_lock.h"

namespace bbox::cli {
namespace {

constexpr std::string_view kGenesisFile = "genesis.block";
constexpr std::string_view kKeyFile = "identity.key";
constexpr std::string_view kNodeFile = "node.yaml";
constexpr std::string_view kProfileFile = "profile.yaml";

// Links, HTTP and UDP, in that order.
constexpr uint64_t kPortsPerNode = 3;
constexpr uint64_t kPortRange = 1'000;

struct Party {
  std::string name;
  PrivateKey key = PrivateKey::generate();
  std::string_view file = kProfileFile;
  std::string yaml = fmt::format("genesis: ../{}\nidentity: {}\n", kGenesisFile, kKeyFile);
};

Party node_party(const std::string& name, const std::string& group, uint64_t port) {
  Party party{name};
  party.file = kNodeFile;
  party.yaml = fmt::format(
      "role: {}\nname: {}\n{}{}data: data\nlisten_address: 127.0.0.1:{}\nhttp_address: "
      "127.0.0.1:{}\n",
      group.empty() ? "orderer" : "peer", name, group.empty() ? "" : "group: " + group + "\n",
      party.yaml, port, port + 1);
  if (!group.empty()) party.yaml += fmt::format("udp: 127.0.0.1:{}\n", port + 2);
  return party;
}

Result<void> write_party(const Path& cluster, const Party& party) {
  const Path folder = cluster / party.name;
  BBOX_TRY(create_folder(folder));
  BBOX_TRY(party.key.save(folder / kKeyFile));
  return create_file(folder / party.file, party.yaml);
}

Result<void> check_ports(const ClusterShape& shape) {
  const uint64_t nodes = shape.orderers + shape.groups * shape.peers;
  if (nodes * kPortsPerNode > kPortRange) {
    return fail(Error::usage, "a local cluster has at most {} nodes, and this one would have {}",
                kPortRange / kPortsPerNode, nodes);
  }
  if (shape.base_port + nodes * kPortsPerNode - 1 > UINT16_MAX) {
    return fail(Error::usage, "{} nodes need {} ports, which do not fit above {}", nodes,
                nodes * kPortsPerNode, shape.base_port);
  }
  return {};
}

}  // namespace

std::optional<int> LocalNode::pid() const { return ledger::folder_holder(settings.data.value); }

Result<void> ClusterFolder::create(const Path& folder, const ClusterShape& shape) {
  BBOX_TRY(check_ports(shape));
  std::vector<Party> parties{{"msp"}};
  msp::Config config;
  config.name = "local";
  config.consensus = shape.consensus;
  config.msp_key = parties.back().key.public_key();
  const auto add_node = [&](const std::string& name, const std::string& group) {
    const uint64_t port = shape.base_port + config.nodes.size() * kPortsPerNode;
    const Party& party = parties.emplace_back(node_party(name, group, port));
    config.add(
        {{}, name, party.key.public_key(), {"127.0.0.1", static_cast<uint16_t>(port)}, group});
  };
  for (uint64_t i = 1; i <= shape.orderers; ++i) add_node(fmt::format("orderer{}", i), "");
  for (uint64_t i = 1; i <= shape.groups; ++i) {
    const std::string group = fmt::format("group{}", i);
    parties.push_back({group});
    config.groups.push_back({group, parties.back().key.public_key()});
    for (uint64_t j = 1; j <= shape.peers; ++j) add_node(fmt::format("{}-peer{}", group, j), group);
  }
  const auto genesis =
      BBOX_TRY(ledger::Genesis::make(config, Now::read().wall, secure_random(ledger::kNonceSize)));
  BBOX_TRY(consensus::check_available(shape.consensus));

  if (path_exists(folder / kGenesisFile))
    return fail("{} already holds a cluster; choose another folder", folder.string());
  for (const Party& party : parties) {
    if (path_exists(folder / party.name))
      return fail("{} already exists; choose another folder", (folder / party.name).string());
  }
  for (const Party& party : parties) BBOX_TRY(write_party(folder, party));
  // Last, so that a folder with a genesis block is complete.
  return create_file(folder / kGenesisFile, *genesis.bytes);
}

Result<ClusterFolder> ClusterFolder::load(const Path& folder) {
  if (!path_exists(folder / kGenesisFile)) {
    return fail("{} is not a cluster: it has no {}; make one with bbox cluster init",
                folder.string(), kGenesisFile);
  }
  ClusterFolder cluster{std::filesystem::canonical(folder),
                        BBOX_TRY(ledger::Genesis::load(folder / kGenesisFile)),
                        {}};
  for (const auto& entry : std::filesystem::directory_iterator(cluster.folder)) {
    const Path file = entry.path() / kNodeFile;
    if (!path_exists(file)) continue;
    LocalNode node{file, BBOX_TRY(NodeSettings::load(file, std::nullopt))};
    if (node.name().empty()) node.settings.name.value = entry.path().filename();
    cluster.nodes.push_back(std::move(node));
  }
  // By length first, so that orderer10 follows orderer9.
  std::ranges::sort(cluster.nodes, {}, [](const LocalNode& node) {
    const std::string& group = node.settings.group.value;
    return std::tuple(node.settings.role, group.size(), group, node.name().size(), node.name());
  });
  return cluster;
}

Result<Profile> ClusterFolder::profile_of(const std::string& party) const {
  const auto node = std::ranges::find(nodes, party, &LocalNode::name);
  Profile profile = node == nodes.end()
                        ? BBOX_TRY(Profile::load(folder / party / kProfileFile))
                        : Profile{genesis,
                                  {BBOX_TRY(PrivateKey::load(node->settings.identity.value)),
                                   genesis.tip.network},
                                  {}};
  for (const LocalNode& local : nodes)
    profile.endpoints.push_back(local.settings.ports.links.value);
  return profile;
}

Result<Session> ClusterFolder::open_as_reader() const {
  Error failure =
      fail("no node of {} is running; start them with bbox cluster up", folder.string());
  for (const LocalNode& node : nodes) {
    if (!node.pid()) continue;
    auto profile = profile_of(node.name());
    if (!profile) continue;
    Session session(*std::move(profile));
    const auto opened = session.open();
    if (opened) return session;
    failure = opened.error();
    if (failure.code == Error::unreachable) break;
  }
  return failure;
}

}  // namespace bbox::cli

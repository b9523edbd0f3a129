#include "cli/cluster/folder.h"

#include <algorithm>

#include "cli/cluster/first_start.h"
#include "cli/settings/node_file.h"
#include "core/hint.h"
#include "core/random.h"
#include "ledger/store/folder_lock.h"

namespace bbox::cli {
namespace {

constexpr std::string_view kGenesisFile = "genesis.block";
constexpr std::string_view kKeyFile = "identity.key";
constexpr std::string_view kNodeFile = "node.yaml";
constexpr std::string_view kProfileFile = "profile.yaml";
constexpr std::string_view kGroupKeyFile = "group.key";

// Links, HTTP and UDP, in that order.
constexpr uint64_t kPortsPerNode = 3;
constexpr uint64_t kPortRange = 1'000;

struct Party {
  std::string name;
  PrivateKey key = PrivateKey::generate();
  std::string_view file = kProfileFile;
  std::string yaml = fmt::format("genesis: ../{}\nidentity: {}\n", kGenesisFile, kKeyFile);
  std::optional<SecretKey> group_key = std::nullopt;
};

Party group_party(const std::string& name) {
  Party party{name};
  party.yaml += fmt::format("group_keys: {}\n", kGroupKeyFile);
  party.group_key = SecretKey::read(secure_random(SecretKey::kSize));
  return party;
}

msp::Group group_of(const Party& party) {
  msp::Group group{party.name, party.key.public_key()};
  if (party.group_key) group.reader_key = BoxOpener::of(*party.group_key).key();
  return group;
}

Party node_party(const std::string& name, const std::string& group, uint64_t port,
                 const net::EtcdSettings& etcd) {
  const auto at = [&](uint64_t offset) {
    return Address{"127.0.0.1", static_cast<uint16_t>(port + offset)};
  };
  Party party{name};
  party.file = kNodeFile;
  party.yaml = NodeFile{.name = name,
                        .group = group,
                        .genesis = Path("..") / kGenesisFile,
                        .identity = kKeyFile,
                        .data = "data",
                        .listen_address = at(0),
                        .http_address = at(1),
                        .udp = at(2),
                        .etcd = etcd}
                   .yaml();
  return party;
}

Result<void> write_party(const Path& cluster, const Party& party) {
  const Path folder = cluster / party.name;
  if (path_exists(folder)) return fail("{} already exists", folder.string());
  BBOX_TRY(create_folder(folder));
  if (party.group_key) BBOX_TRY(save_group_key(folder / kGroupKeyFile, *party.group_key));
  BBOX_TRY(party.key.save(folder / kKeyFile));
  return create_file(folder / party.file, party.yaml);
}

// The first port above those of the nodes, where `more` must be free.
Result<uint64_t> check_ports(const ClusterShape& shape, uint64_t more) {
  const uint64_t nodes = shape.orderers + shape.groups * shape.peers;
  const uint64_t ports = nodes * kPortsPerNode + more;
  if (ports > kPortRange) {
    return fail(Error::usage, "a local cluster has at most {} nodes, and this one would have {}",
                (kPortRange - more) / kPortsPerNode, nodes);
  }
  if (shape.base_port + ports - 1 > UINT16_MAX) {
    return fail(Error::usage, "{} nodes need {} ports, which do not fit above {}", nodes, ports,
                shape.base_port);
  }
  return shape.base_port + nodes * kPortsPerNode;
}

std::string next_name(const Path& cluster, const std::string& stem) {
  int number = 1;
  while (path_exists(cluster / (stem + std::to_string(number)))) ++number;
  return stem + std::to_string(number);
}

std::vector<Path> files_named(const Path& cluster, std::string_view name) {
  std::vector<Path> files;
  for (const auto& entry : std::filesystem::directory_iterator(cluster)) {
    if (!path_exists(entry.path() / kNodeFile) && path_exists(entry.path() / name))
      files.push_back(entry.path() / name);
  }
  return files;
}

LocalNode load_node(const Path& file, const msp::Config& config) {
  const auto settings = NodeSettings::load(file, std::nullopt);
  LocalNode node{file, settings ? *settings : NodeSettings(), std::nullopt};
  if (node.name().empty()) node.settings.name.value = file.parent_path().filename();
  if (settings) return node;
  node.fault = settings.error();
  node.settings.data.value = file.parent_path() / "data";
  if (const msp::Node* member = config.node(node.name())) {
    node.settings.role = member->group.empty() ? msp::Role::orderer : msp::Role::peer;
    node.settings.group.value = member->group;
  }
  return node;
}

}  // namespace

std::optional<int> LocalNode::pid() const { return ledger::folder_holder(settings.data.value); }

std::optional<int> LocalNode::pid_whatever_its_settings() const {
  for (const char* role : {"orderer", "peer"}) {
    if (const auto id = Process::id_by_arguments({"node", "--role", role, "--config", config}))
      return id;
  }
  return pid();
}

Result<void> ClusterFolder::create(const Path& folder, const ClusterShape& shape) {
  const bool on_etcd = shape.consensus == msp::Consensus::etcd;
  if (!on_etcd && !shape.etcd.empty()) return fail(Error::usage, "--etcd needs --consensus etcd");
  const bool own_etcd = on_etcd && shape.etcd.empty();
  const uint64_t etcd_port =
      BBOX_TRY(check_ports(shape, own_etcd ? LocalEtcd::kMembers * LocalEtcd::kPortsEach : 0));
  const auto members = own_etcd ? LocalEtcd::plan(folder, etcd_port) : std::vector<LocalEtcd>();
  net::EtcdSettings etcd{shape.etcd};
  for (const LocalEtcd& member : members) etcd.endpoints.push_back(member.endpoint);

  std::vector<Party> parties{{"msp"}};
  msp::Config config;
  config.name = "local";
  config.consensus = shape.consensus;
  config.msp = msp::Msp::of_one(parties.back().key.public_key());
  const auto add_node = [&](const std::string& name, const std::string& group) {
    const uint64_t port = shape.base_port + config.nodes.size() * kPortsPerNode;
    const Party& party = parties.emplace_back(node_party(name, group, port, etcd));
    config.add(
        {{}, name, party.key.public_key(), {"127.0.0.1", static_cast<uint16_t>(port)}, group});
  };
  for (uint64_t i = 1; i <= shape.orderers; ++i) add_node(fmt::format("orderer{}", i), "");
  for (uint64_t i = 1; i <= shape.groups; ++i) {
    const std::string group = fmt::format("group{}", i);
    config.groups.push_back(group_of(parties.emplace_back(group_party(group))));
    for (uint64_t j = 1; j <= shape.peers; ++j) add_node(fmt::format("{}-peer{}", group, j), group);
  }
  const auto genesis =
      BBOX_TRY(ledger::Genesis::make(config, Now::read().wall, secure_random(ledger::kNonceSize)));

  if (path_exists(folder / kGenesisFile))
    return fail("{} already holds a cluster; choose another folder", folder.string());
  for (const Party& party : parties) {
    if (path_exists(folder / party.name))
      return fail("{} already exists; choose another folder", (folder / party.name).string());
  }
  BBOX_TRY(LocalEtcd::create(members));
  for (const Party& party : parties) BBOX_TRY(write_party(folder, party));
  for (const msp::Node* orderer : config.orderers())
    BBOX_TRY(grant_first_start(folder / kGenesisFile, orderer->name));
  // Last, so that a folder with a genesis block is complete.
  return create_file(folder / kGenesisFile, *genesis.bytes);
}

Result<ClusterFolder> ClusterFolder::load(const Path& folder) {
  ClusterFolder cluster = BBOX_TRY(load_leniently(folder));
  BBOX_TRY(cluster.check_settings());
  cluster.etcd = BBOX_TRY(LocalEtcd::load(cluster.folder));
  return cluster;
}

Result<ClusterFolder> ClusterFolder::load_leniently(const Path& folder) {
  if (!path_exists(folder / kGenesisFile)) {
    return fail("{} is not a cluster: it has no {}; make one with bbox cluster init {}",
                folder.string(), kGenesisFile, hint::shell_word(folder.string()));
  }
  const Path real = std::filesystem::canonical(folder);
  ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::load(folder / kGenesisFile));
  ClusterFolder cluster{real, std::move(genesis), {}, LocalEtcd::list(real)};
  for (const auto& entry : std::filesystem::directory_iterator(real)) {
    const Path file = entry.path() / kNodeFile;
    if (path_exists(file)) cluster.nodes.push_back(load_node(file, *cluster.genesis.tip.config));
  }
  // By length first, so that orderer10 follows orderer9.
  std::ranges::sort(cluster.nodes, {}, [](const LocalNode& node) {
    const std::string& group = node.settings.group.value;
    return std::tuple(node.settings.role, group.size(), group, node.name().size(), node.name());
  });
  return cluster;
}

Result<void> ClusterFolder::check_settings() const {
  for (const LocalNode& node : nodes) {
    if (node.fault) return *node.fault;
  }
  return {};
}

Result<msp::Application> ClusterFolder::add_node(std::string name, const std::string& group) const {
  if (name.empty()) name = next_name(folder, group.empty() ? "orderer" : group + "-peer");
  BBOX_TRY(msp::check_name("node", name));
  uint64_t port = 0;
  for (const LocalNode& node : nodes)
    port = std::max(port, node.settings.ports.links.value.port + kPortsPerNode);
  for (const LocalEtcd& member : etcd)
    port = std::max(port, member.endpoint.address.port + LocalEtcd::kPortsEach);
  if (port + kPortsPerNode - 1 > UINT16_MAX)
    return fail("there is no port left above those of the other nodes");
  // A new orderer reaches etcd as the first one does.
  net::EtcdSettings etcd_settings;
  if (!nodes.empty()) {
    if (const auto& first = nodes.front().settings.etcd) etcd_settings = first->value;
  }
  const Party party = node_party(name, group, port, etcd_settings);
  BBOX_TRY(write_party(folder, party));
  using Kind = msp::Application::Kind;
  return msp::Application{group.empty() ? Kind::orderer : Kind::peer,
                          name,
                          party.key.public_key(),
                          group,
                          {"127.0.0.1", static_cast<uint16_t>(port)}};
}

Result<msp::Group> ClusterFolder::add_group(std::string name) const {
  if (name.empty()) name = next_name(folder, "group");
  BBOX_TRY(msp::check_name("group", name));
  const Party party = group_party(name);
  BBOX_TRY(write_party(folder, party));
  return group_of(party);
}

Result<msp::KeyFile> ClusterFolder::key_file_of(const std::string& party) const {
  const auto node = std::ranges::find(nodes, party, &LocalNode::name);
  if (node != nodes.end()) return msp::KeyFile(node->settings.identity.value);
  if (!msp::check_name("member", party) || !path_exists(folder / party))
    return fail("{} has no member \"{}\"", folder.string(), party);
  return msp::KeyFile(folder / party / kKeyFile);
}

std::vector<msp::KeyFile> ClusterFolder::admin_key_files() const {
  const std::vector<Path> files = files_named(folder, kKeyFile);
  return std::vector<msp::KeyFile>(files.begin(), files.end());
}

Result<std::vector<Path>> ClusterFolder::group_key_files() const {
  std::vector<Path> files;
  for (const Path& profile : files_named(folder, kProfileFile)) {
    for (const Yaml& item : BBOX_TRY(load_settings(profile))["group_keys"].items())
      files.push_back(BBOX_TRY(item.path()));
  }
  // An admin may keep a key elsewhere, as it may its own.
  std::erase_if(files, [](const Path& file) { return !path_exists(file); });
  return files;
}

std::optional<std::string> ClusterFolder::console_url() const {
  for (const LocalNode& node : nodes) {
    if (node.settings.role != msp::Role::peer || !node.pid()) continue;
    if (const std::optional<net::HttpSettings> http = node.settings.ports.http)
      return fmt::format("{}://{}/", http->tls ? "https" : "http", http->address.value.text());
  }
  return std::nullopt;
}

Result<Session> ClusterFolder::open_as_reader() const {
  std::vector<Address> endpoints;
  std::vector<msp::KeyFile> key_files;
  for (const LocalNode& node : nodes) {
    if (node.fault) continue;
    if (node.pid()) endpoints.push_back(node.settings.ports.links.value);
    key_files.emplace_back(node.settings.identity.value);
  }
  if (endpoints.empty()) {
    BBOX_TRY(check_settings());
    return fail("no node of {} is running; start them with bbox cluster up {} --detach",
                folder.string(), hint::shell_word(folder.string()));
  }
  for (const msp::KeyFile& key_file : key_files) {
    const auto key = key_file.load();
    if (!key) continue;
    Session session({genesis, {*key, genesis.tip.network}, key_file, endpoints, {}}, key_files);
    BBOX_TRY(session.open());
    return session;
  }
  return key_files.front().load().error();
}

}  // namespace bbox::cli

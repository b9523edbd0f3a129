#include <map>

#include "cli/cluster/processes.h"
#include "cli/cluster/status.h"
#include "cli/commands/commands.h"
#include "cli/commands/etcd_option.h"
#include "cli/config_change.h"
#include "cli/output.h"
#include "core/hint.h"

namespace bbox::cli {
namespace {

struct ClusterArguments {
  Path folder;
  // From --cluster.
  Path named_folder;
  ClusterShape shape{.orderers = 0};
  std::string kind;
  std::string name;
  std::string group;
  bool detach = false;
  bool json = false;
};

Result<void> init(const ClusterArguments& arguments) {
  ClusterShape shape = arguments.shape;
  if (shape.orderers == 0) shape.orderers = shape.consensus == msp::Consensus::pbft ? 4 : 3;
  BBOX_TRY(ClusterFolder::create(arguments.folder, shape));
  say("made {} {} cluster of {} and {} of {} in {}",
      shape.consensus == msp::Consensus::etcd ? "an" : "a", name_of(shape.consensus),
      count_of(shape.orderers, "orderer"), count_of(shape.groups, "group"),
      count_of(shape.peers, "peer"), arguments.folder.string());
  return {};
}

// On stderr, since scripts read the table.
void note_spare_nodes(const json::object& spare) {
  std::vector<std::string> parts;
  for (const auto& [key, noun] : {std::pair{"orderers", "more orderer"},
                                  {"peers", "more peer"},
                                  {"etcd", "more etcd member"}}) {
    const json::value* count = spare.if_contains(key);
    if (count == nullptr) continue;
    if (count->as_int64() < 0) return note("the network cannot commit all that its sensors send");
    parts.push_back(count_of(count->to_number<uint64_t>(), noun));
  }
  note("the network can take the failure of {}", join(parts, ", and of "));
}

void note_warnings(const json::array& nodes, uint64_t rules) {
  for (const json::value& node : nodes) {
    for (const json::value& warning : array_at(node, "warnings"))
      note("warning: {}: {}", text_at(node, "name"), std::string_view(warning.as_string()));
  }
  if (rules == msp::kFirstRules) note("warning: {}", first_rules_warning());
  std::map<std::string, std::string> accusers;
  for (const json::value& node : nodes) {
    for (const json::value& proof : array_at(node, "equivocations"))
      accusers.emplace(text_at(proof, "orderer"), text_at(node, "http"));
  }
  for (const auto& [culprit, http] : accusers)
    note("warning: {} has proposed two blocks for one height; the proof is at http://{}/v1/status",
         culprit, http);
}

Error fork_error(const std::string& fork, const json::array& nodes, const Path& folder) {
  const bool has_hashes = std::ranges::any_of(
      nodes, [](const json::value& node) { return node.as_object().contains("fork"); });
  return fail(
      "the ledger has forked: {0}; choose one, and run: bbox cluster down {1}; bbox ledger "
      "resolve {2} --cluster {1}",
      fork, hint::shell_word(folder.string()),
      has_hashes ? "--keep HASH" : "--keep-ledger " + (folder / "NODE/data").string());
}

Result<void> status(const ClusterArguments& arguments) {
  ClusterFolder cluster = BBOX_TRY(ClusterFolder::load_leniently(arguments.folder));
  cluster.etcd = BBOX_TRY(LocalEtcd::load(cluster.folder));
  const auto [nodes, spare, fork] = cluster_status(cluster);
  Result<void> outcome = cluster.check_settings();
  if (!fork.empty()) outcome = fork_error(fork, nodes, arguments.folder);
  const json::array etcd = etcd_status(cluster);
  uint64_t rules = cluster.genesis.tip.config->rules;
  for (const json::value& node : nodes) rules = std::max(rules, number_at(node, "rules"));
  if (arguments.json) {
    json::object all{
        {"nodes", nodes}, {"rules", rules}, {"spare", spare}, {"forked", !fork.empty()}};
    if (!etcd.empty()) all["etcd"] = etcd;
    write_json(all);
    return outcome;
  }
  std::vector<std::vector<std::string>> rows{
      {"NODE", "ROLE", "PID", "HEIGHT", "HEAD", "HTTP", "STATE"}};
  for (const json::value& node : nodes) {
    const bool running = flag_at(node, "running");
    std::string state = text_at(node, "problem");
    if (state.empty()) state = flag_at(node, "leader") ? "up, leader" : "up";
    if (node.as_object().contains("fork")) state = "forked";
    const std::string head = text_at(node, "head");
    if (!running && !head.empty()) state = "down";
    rows.push_back({text_at(node, "name"), text_at(node, "role"),
                    running ? std::to_string(number_at(node, "pid")) : "-",
                    head.empty() ? "-" : std::to_string(number_at(node, "height")),
                    head.empty() ? "-" : head.substr(0, 12), text_at(node, "http"), state});
  }
  for (const json::value& member : etcd) {
    const bool running = flag_at(member, "running");
    rows.push_back({text_at(member, "name"), "etcd",
                    running ? std::to_string(number_at(member, "pid")) : "-", "-", "-",
                    text_at(member, "http"), running ? "up" : "down"});
  }
  write_table(rows);
  note_spare_nodes(spare);
  if (std::ranges::none_of(nodes, [](const json::value& node) { return flag_at(node, "running"); }))
    note("no node is running; start them with {}", hint::on_network("cluster up --detach"));
  note_warnings(nodes, rules);
  return outcome;
}

Result<void> up(const ClusterArguments& arguments) {
  return bring_up(BBOX_TRY(ClusterFolder::load(arguments.folder)), arguments.detach);
}

// Makes the newcomer's folder, has it admitted, and starts it.
Result<void> add(const ClusterArguments& arguments) {
  if (arguments.kind != "orderer" && arguments.kind != "peer" && arguments.kind != "group")
    return fail(Error::usage, "KIND is required: orderer, peer or group");
  if (arguments.kind != "peer" && !arguments.group.empty())
    return fail(Error::usage, "--group goes only with a peer");
  ChangeOptions options;
  options.access.cluster = arguments.folder;
  const ClusterFolder cluster = BBOX_TRY(ClusterFolder::load(arguments.folder));
  std::string made;
  Result<void> admitted = change_config(options, [&](msp::Config& config) -> Result<void> {
    if (arguments.kind == "group") {
      made = config.groups.emplace_back(BBOX_TRY(cluster.add_group(arguments.name))).name;
      return {};
    }
    std::string group = arguments.group;
    if (arguments.kind == "peer" && group.empty()) {
      if (config.groups.size() != 1)
        return fail(Error::usage, "say with --group which group the peer joins");
      group = config.groups.front().name;
    }
    if (!group.empty()) BBOX_TRY(config.require_group(group));
    const msp::Application application = BBOX_TRY(cluster.add_node(arguments.name, group));
    made = application.name;
    return application.grant(config);
  });
  if (!admitted && !made.empty() && admitted.error().code != Error::undecided)
    std::filesystem::remove_all(cluster.folder / made);
  if (!admitted || arguments.kind == "group") return admitted;

  // Nodes that the operator has stopped stay so.
  ClusterFolder running = BBOX_TRY(ClusterFolder::load(arguments.folder));
  std::erase_if(running.nodes,
                [&](const LocalNode& node) { return node.name() != made && !node.pid(); });
  return bring_up(running, true);
}

Result<void> down(const ClusterArguments& arguments) {
  say("stopped {}", count_of(BBOX_TRY(bring_down(arguments.folder)), "node"));
  return {};
}

// The folder is the first word, or is named by --cluster as for other commands.
Result<void> settle_folder(ClusterArguments& arguments, bool takes_kind) {
  if (!arguments.named_folder.empty()) {
    if (takes_kind && arguments.kind.empty()) arguments.kind = std::exchange(arguments.folder, {});
    if (!arguments.folder.empty())
      return fail(Error::usage, "give the folder as DIR or with --cluster, not both");
    arguments.folder = arguments.named_folder;
  }
  if (arguments.folder.empty()) return fail(Error::usage, "DIR is required: the cluster's folder");
  hint::set_access("--cluster", arguments.folder);
  return {};
}

}  // namespace

void declare_cluster(const Command& bbox) {
  constexpr uint64_t kMany = 1'000;
  const auto arguments = std::make_shared<ClusterArguments>();
  const Command cluster = bbox.group("cluster", "Run a whole network on this machine");
  const auto declare = [&](const std::string& name, const std::string& summary,
                           const std::string& example, auto action) {
    const Command command = cluster.command(name, summary, example, [=]() -> Result<void> {
      BBOX_TRY(settle_folder(*arguments, name == "add"));
      return action(*arguments);
    });
    command.path("DIR", "", arguments->folder, "The cluster's folder");
    command.path("--cluster", "DIR", arguments->named_folder, "Another way to name the folder");
    return command;
  };

  const Command create = declare("init", "Make keys, settings and a genesis block",
                                 "bbox cluster init plant --groups 2", init);
  ClusterShape& shape = arguments->shape;
  create.parsed("--consensus", "raft|pbft|etcd", shape.consensus, msp::parse_consensus,
                "The ordering engine; raft by default");
  create.integer("--orderers", shape.orderers, 1, kMany, "Orderers; 3 by default, or 4 for PBFT");
  create.integer("--groups", shape.groups, 1, kMany, "Groups");
  create.integer("--peers", shape.peers, 1, kMany, "Peers in each group");
  create.integer("--base-port", shape.base_port, 1, UINT16_MAX,
                 "The first port; each node takes three");
  declare_etcd(create, shape.etcd, "Order on this etcd, and not on three local members");

  for (const Command& command :
       {declare("up", "Start the nodes that are not running", "bbox cluster up plant --detach", up),
        declare("start", "The same as up", "bbox cluster start plant --detach", up)})
    command.flag("--detach", arguments->detach,
                 "Return once they can commit, and leave them running");
  declare("status", "Show each node's state", "bbox cluster status plant --json", status)
      .flag("--json", arguments->json, "Print JSON");
  const Command grow = declare("add", "Add a node or a group to the running cluster",
                               "bbox cluster add plant peer --group group1", add);
  grow.choice("KIND", arguments->kind, {"orderer", "peer", "group"}, "What to add");
  grow.text("--group", "GROUP", arguments->group, "A peer's group, where there are several");
  grow.text("--name", "NAME", arguments->name, "By default the next in line, such as orderer4");
  declare("down", "Stop every node", "bbox cluster down plant", down);
  declare("stop", "The same as down", "bbox cluster stop plant", down);
}

}  // namespace bbox::cli

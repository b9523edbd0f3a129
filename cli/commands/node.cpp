#include <csignal>

#include "cli/client/config_fetcher.h"
#include "cli/cluster/first_start.h"
#include "cli/commands/commands.h"
#include "cli/commands/simulation.h"
#include "cli/forward/forwarder.h"
#include "cli/output.h"
#include "cli/settings/node_settings.h"
#include "core/hint.h"
#include "ledger/store/chain.h"
#include "ledger/store/rocks_store.h"
#include "ledger/store/start_flags.h"
#include "net/http/server.h"
#include "orderer/serve.h"
#include "peer/serve.h"

namespace bbox::cli {
namespace {

// Catches a key file copied to the wrong node, before anything is written.
Result<void> check_identity(const NodeSettings& settings, const msp::Config& config,
                            const PublicKey& key) {
  const msp::Node* node = config.node(key);
  if (node == nullptr) {
    if (config.knows(key))
      return fail("{}: this is an admin's key, not a node's", settings.identity.place);
    return {};
  }
  if (node->role() != settings.role) {
    return fail("{}: this is the key of {}, whose role is {}", settings.identity.place, node->name,
                name_of(node->role()));
  }
  if (!settings.name.value.empty() && settings.name.value != node->name) {
    return fail("{}: the identity is that of {}, not {}", settings.name.place, node->name,
                settings.name.value);
  }
  if (!settings.group.value.empty() && settings.group.value != node->group) {
    return fail("{}: {} belongs to {}, not {}", settings.group.place, node->name, node->group,
                settings.group.value);
  }
  return {};
}

Result<void> check_etcd(const NodeSettings& settings, msp::Consensus consensus) {
  const bool needed = settings.role == msp::Role::orderer && consensus == msp::Consensus::etcd;
  if (!settings.etcd) {
    if (!needed) return {};
    return fail("{}: this network orders on etcd; add the key etcd, with its endpoints",
                settings.genesis.place);
  }
  if (!needed)
    return fail("{}: this network orders by {}, not on etcd", settings.etcd->place,
                name_of(consensus));
  net::EventLoop loop;
  BBOX_TRY(net::EtcdClient::open(loop, settings.etcd->value, nullptr));
  return {};
}

struct NodeArguments {
  std::string role;
  Path config;
  bool check = false;
};

Result<void> claim_first_start(const NodeSettings& settings, const msp::Node* self, bool empty,
                               ledger::Store& store) {
  if (self == nullptr || !use_first_start(settings.genesis.value, self->name) || !empty) return {};
  ledger::Batch batch;
  ledger::StartFlags{.may_found = true}.raise(batch);
  BBOX_TRY(store.write(std::move(batch)));
  return store.sync();
}

Result<NodeSettings> load_node(const NodeArguments& arguments) {
  std::optional<msp::Role> asked;
  if (!arguments.role.empty())
    asked = arguments.role == "peer" ? msp::Role::peer : msp::Role::orderer;
  NodeSettings settings = BBOX_TRY(NodeSettings::load(arguments.config, asked, true));
  log::set_level(settings.log_level);
  return settings;
}

Result<void> run_node(const NodeSettings& settings, const NodeArguments& arguments) {
  const msp::Role role = settings.role;
  const auto genesis =
      BBOX_TRY(ledger::Genesis::load(settings.genesis.value).within(settings.genesis.place));
  const msp::Identity identity(
      BBOX_TRY(PrivateKey::load(settings.identity.value).within(settings.identity.place)),
      genesis.tip.network);
  BBOX_TRY(check_identity(settings, *genesis.tip.config, identity.key()));
  if (settings.ports.http) BBOX_TRY(net::check_http(*settings.ports.http));
  BBOX_TRY(check_etcd(settings, genesis.tip.config->consensus));
  BBOX_TRY(check_writable(settings.data.value).within(settings.data.place));
  if (const Path& archive = settings.storage.archive_folder; !archive.empty() && arguments.check)
    BBOX_TRY(check_writable(archive).within("archive_folder"));
  if (arguments.check) return {};

  // A node outlives whatever reads its log, and reports a limit on file size as it does a full
  // disk. It takes up SIGHUP once it runs.
  for (const int number : {SIGPIPE, SIGXFSZ, SIGHUP})
    static_cast<void>(std::signal(number, SIG_IGN));
  const auto store =
      BBOX_TRY(ledger::open_store(settings.data.value, settings.storage.archive_folder)
                   .within(settings.data.place));
  const bool empty =
      BBOX_TRY(ledger::Chain::check_store(*store, genesis, role).within(settings.data.place));
  BBOX_TRY(claim_first_start(settings, genesis.tip.config->node(identity.key()), empty, *store));

  const msp::KeyFile key_file(settings.identity.value);
  ConfigFetcher fetcher({genesis, identity, key_file, settings.endpoints, {}});
  const net::HostSettings host_settings{
      settings.ports, key_file, [&](const auto& known) { return fetcher.search(known); },
      [&]() -> Result<net::Ports> { return BBOX_TRY(load_node(arguments)).ports; },
      settings.workers};
  if (role == msp::Role::peer)
    return peer::serve(*store, genesis, identity, host_settings, settings.storage, settings.peer);
  return orderer::serve(*store, genesis, identity, host_settings, settings.storage,
                        settings.etcd ? std::optional(settings.etcd->value) : std::nullopt);
}

Result<void> start(const NodeArguments& arguments) {
  std::string role = arguments.role;
  if (role.empty()) {
    BBOX_TRY(BBOX_TRY(load_settings(arguments.config))["role"].read(role, &Yaml::text));
    if (role.empty()) return fail(Error::usage, "give --role, or the key role in the file");
  }
  if (role == "sensor-sim") {
    const SimulationSettings simulation =
        BBOX_TRY(SimulationSettings::load(arguments.config, true));
    if (!arguments.check) return simulate(simulation);
  } else if (role == "forward") {
    const ForwardSettings settings = BBOX_TRY(ForwardSettings::load(arguments.config));
    BBOX_TRY(arguments.check ? check_forward(settings) : forward(settings));
  } else {
    const NodeSettings settings = BBOX_TRY(load_node(arguments));
    if (settings.json_log) log::use_json();
    hint::set_node_settings(arguments.config);
    Result<void> ran = run_node(settings, arguments);
    if (!ran && ran.error().code == Error::damaged) {
      ran = fail("{}; the data folder is damaged; to rebuild it from what can be read, run: {}",
                 ran.error().message, hint::on_node("ledger repair"));
    }
    if (!ran && settings.json_log && !arguments.check) {
      // Its last words belong in the log, in the form that its reader parses.
      log::error("{}", ran.error().message);
      return Error();
    }
    BBOX_TRY(ran);
  }
  if (arguments.check) say("ok: {} is sound for the role {}", arguments.config.string(), role);
  return {};
}

}  // namespace

void declare_node(const Command& bbox) {
  const auto arguments = std::make_shared<NodeArguments>();
  const Command node = bbox.command("node", "Run one node until it is stopped",
                                    "bbox node --role peer --config peer1.yaml",
                                    [arguments] { return start(*arguments); });
  node.choice("--role", arguments->role, {"orderer", "peer", "sensor-sim", "forward"},
              "What the node does; by default what the file says");
  node.path("--config", "FILE", arguments->config,
            "Its YAML settings; a variable such as BBOX_LOG_LEVEL overrides the key log_level")
      .required();
  node.flag("--check", arguments->check,
            "Only check the settings and the files that they name; opens no port and no ledger");
}

}  // namespace bbox::cli

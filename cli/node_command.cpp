#include <csignal>

#include "cli/commands.h"
#include "cli/node_settings.h"
#include "cli/scout.h"
#include "cli/simulation.h"
#include "ledger/chain.h"
#include "ledger/rocks_store.h"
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

Result<void> run_node(const Path& file, msp::Role role) {
  const NodeSettings settings = BBOX_TRY(NodeSettings::load(file, role));
  log::set_level(settings.log_level);
  // A node outlives whatever reads its log, and reports a limit on file size as it does a full
  // disk.
  for (const int number : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(number, SIG_IGN));
  const auto genesis =
      BBOX_TRY(ledger::Genesis::load(settings.genesis.value).within(settings.genesis.place));
  const msp::Identity identity(
      BBOX_TRY(PrivateKey::load(settings.identity.value).within(settings.identity.place)),
      genesis.tip.network);
  BBOX_TRY(check_identity(settings, *genesis.tip.config, identity.key()));
  const auto store = BBOX_TRY(ledger::open_store(settings.data.value).within(settings.data.place));
  BBOX_TRY(ledger::Chain::check_store(*store, genesis, role).within(settings.data.place));

  const msp::KeyFile key_file(settings.identity.value);
  Scout scout({genesis, identity, key_file, settings.endpoints, {}});
  const net::Site site{settings.ports, key_file,
                       [&](const auto& known) { return scout.search(known); }};
  return role == msp::Role::peer ? peer::serve(*store, genesis, identity, site, settings.peer)
                                 : orderer::serve(*store, genesis, identity, site);
}

}  // namespace

void declare_node(const Command& bbox) {
  struct Arguments {
    std::string role;
    Path config;
  };
  const auto arguments = std::make_shared<Arguments>();
  const Command node = bbox.command(
      "node", "Run one node until it is stopped", "bbox node --role peer --config peer1.yaml",
      [arguments]() -> Result<void> {
        if (arguments->role == "sensor-sim")
          return simulate(BBOX_TRY(Simulation::load(arguments->config)));
        return run_node(arguments->config,
                        arguments->role == "peer" ? msp::Role::peer : msp::Role::orderer);
      });
  node.choice("--role", arguments->role, {"orderer", "peer", "sensor-sim"}, "What the node does")
      .required();
  node.path("--config", "FILE", arguments->config, "Its YAML settings").required();
}

}  // namespace bbox::cli

#include "cli/cluster/bundles.h"
#include "cli/cluster/first_start.h"
#include "cli/cluster/folder.h"
#include "cli/commands/commands.h"
#include "cli/commands/etcd_option.h"
#include "cli/commands/join_request.h"
#include "cli/commands/revocation.h"
#include "cli/config_change.h"
#include "cli/output.h"
#include "cli/settings/network_file.h"
#include "core/hint.h"
#include "core/random.h"

namespace bbox::cli {
namespace {

struct AdminArguments {
  ChangeOptions options;
  Path network;
  Path genesis = "genesis.block";
  Path bundles;
  std::vector<net::EtcdEndpoint> etcd;
  Address address;
  std::string name;
  std::string expression;
  std::string own_signature_counts;
};

Result<void> init_network(const AdminArguments& arguments) {
  const msp::Config config = BBOX_TRY(load_network(arguments.network, nullptr));
  if ((config.consensus == msp::Consensus::etcd) == arguments.etcd.empty())
    return fail(Error::usage,
                "give --etcd URL for a network that orders on etcd, and for no other");
  if (path_exists(arguments.genesis)) return fail("{} already exists", arguments.genesis.string());
  const auto genesis =
      BBOX_TRY(ledger::Genesis::make(config, Now::read().wall, secure_random(ledger::kNonceSize)));
  const Path bundles = arguments.bundles.empty()
                           ? Path(arguments.genesis).replace_extension("hosts")
                           : arguments.bundles;
  const size_t hosts = BBOX_TRY(write_bundles(bundles, genesis, arguments.etcd));
  BBOX_TRY(create_file(arguments.genesis, *genesis.bytes));
  for (const msp::Node* orderer : config.orderers())
    BBOX_TRY(grant_first_start(arguments.genesis, orderer->name));
  say("wrote {}: network {}", arguments.genesis.string(), genesis.tip.network.hex());
  say("wrote {}: the genesis block and settings for {}", bundles.string(), count_of(hosts, "host"));
  return {};
}

Result<void> set_policy(const AdminArguments& arguments) {
  const msp::Policy policy = BBOX_TRY(msp::Policy::parse(arguments.expression));
  return change_config(arguments.options, [&](msp::Config& config) -> Result<void> {
    config.policy = policy;
    if (!arguments.own_signature_counts.empty())
      config.own_signature_counts = arguments.own_signature_counts == "true";
    return {};
  });
}

Result<void> upgrade(const AdminArguments& arguments) {
  return change_config(arguments.options, [](msp::Config& config) -> Result<void> {
    config.rules = msp::kNewestRules;
    return {};
  });
}

Result<void> move_node(const AdminArguments& arguments) {
  return change_config(arguments.options, [&](msp::Config& config) -> Result<void> {
    const auto node = std::ranges::find(config.nodes, arguments.name, &msp::Node::name);
    if (node == config.nodes.end()) return fail("there is no node \"{}\"", arguments.name);
    node->address = arguments.address;
    note("{} must then listen there: set its listen_address, and restart it", node->name);
    return {};
  });
}

Result<msp::KeyFile> key_file_at_hand(const Access& access, const std::string& name,
                                      const msp::Config& config) {
  if (name == msp::kMspName && !config.msp.is_one_key())
    return fail("the MSP has several keys, so name one of them; see {}",
                hint::on_network("admin config show"));
  if (!access.cluster.empty())
    return BBOX_TRY(ClusterFolder::load(access.cluster)).key_file_of(name);
  const Profile profile = BBOX_TRY(Profile::load(access.profile));
  if (config.holder_of(profile.identity.key()) != name) {
    return fail(
        "the key of {0} is not at hand; approve the request that its holder makes with bbox key "
        "rotate {0} --genesis FILE --identity FILE --out {0}.request",
        name);
  }
  return profile.key_file;
}

Result<void> rotate(const AdminArguments& arguments) {
  const Access& access = arguments.options.access;
  return change_config(arguments.options, [&](msp::Config& config) -> Result<void> {
    const msp::KeyFile file = BBOX_TRY(key_file_at_hand(access, arguments.name, config));
    // Completes a rotation that was committed while its holder was away.
    if (const auto waiting = file.successor(); waiting && config.knows(waiting->public_key()))
      file.change_to(waiting->public_key());
    const PublicKey next = BBOX_TRY(file.make_successor()).public_key();
    const msp::Application application{
        msp::Application::Kind::new_key, arguments.name, next, "", {}};
    if (!arguments.options.file.empty())
      note("other signers need the code {}",
           application.code(BBOX_TRY(access.credentials()).genesis.tip.network));
    return application.grant(config);
  });
}

}  // namespace

void declare_admin(const Command& bbox) {
  const auto arguments = std::make_shared<AdminArguments>();
  const Command admin = bbox.group("admin", "Govern the network, as its MSP");

  const Command init = admin.command("init", "Make a genesis block, and a bundle for each host",
                                     "bbox admin init network.yaml --out genesis.block",
                                     [arguments] { return init_network(*arguments); });
  init.path("FILE", "", arguments->network, "The network as YAML, with its members' public keys")
      .required();
  init.path("--out", "FILE", arguments->genesis, "genesis.block by default; never overwritten");
  init.path("--bundles", "FOLDER", arguments->bundles, "genesis.hosts by default");
  declare_etcd(init, arguments->etcd, "An endpoint for the orderers' settings");

  declare_approve(admin, "Admit an orderer, a group, a peer or a new key",
                  "bbox admin approve request --code 7Q2M-X9KD-4TBV --profile msp.yaml");
  declare_revoke(admin, "Remove a node, or a group's admin",
                 "bbox admin revoke group1-peer3 --cluster plant");

  const Command move =
      admin.command("move", "Change the address at which a node is called",
                    "bbox admin move orderer2 rack2.example:7050 --profile msp.yaml",
                    [arguments] { return move_node(*arguments); });
  move.text("NAME", "", arguments->name, "An orderer or a peer").required();
  move.parsed("ADDRESS", "", arguments->address, Address::parse, "host:port").required();
  arguments->options.declare(move);

  const Command renew = admin.command("rotate", "Replace a key that is at hand",
                                      "bbox admin rotate msp --profile msp.yaml",
                                      [arguments] { return rotate(*arguments); });
  renew.text("NAME", "", arguments->name, "msp or one of its keys, a group or a node").required();
  arguments->options.declare(renew);

  const Command policy =
      admin.group("policy", "The endorsement policy")
          .command("set", "Replace it",
                   "bbox admin policy set \"AtLeast(2, 'own.peer')\" --cluster plant",
                   [arguments] { return set_policy(*arguments); });
  policy.text("EXPRESSION", "", arguments->expression, "Such as Majority('own.peer')").required();
  policy.choice("--own-signature-counts", arguments->own_signature_counts, {"true", "false"},
                "Whether a proposer's signature fills a place");
  arguments->options.declare(policy);

  arguments->options.declare(admin.command(
      "upgrade", "Move the network to the newest rules, once every node runs this software",
      "bbox admin upgrade --cluster plant", [arguments] { return upgrade(*arguments); }));

  declare_admin_config(admin);
}

}  // namespace bbox::cli

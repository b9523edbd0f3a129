#include "cli/cluster/status.h"

#include "ledger/store/chain.h"
#include "ledger/store/keys.h"
#include "ledger/store/rocks_store.h"
#include "ledger/sync/head_exchange.h"
#include "msp/quorum.h"

namespace bbox::cli {
namespace {

Result<json::value> ask_status(Session& session, const LocalNode& local) {
  const msp::Node* node = session.config().node(local.name());
  if (node == nullptr) return fail("it is not in the configuration");
  return session.status(*node);
}

// Also notes a fork that the folder holds.
Result<ledger::Tip> stored_tip(const ClusterFolder& cluster, const LocalNode& node,
                               json::object& entry) {
  const auto store = ledger::open_store_read_only(node.settings.data.value);
  if (!store)
    return store.error().code == Error::not_found ? Result<ledger::Tip>(cluster.genesis.tip)
                                                  : store.error();
  if (BBOX_TRY(ledger::Chain::check_store(**store, cluster.genesis, node.settings.role)))
    return cluster.genesis.tip;
  const auto chain = BBOX_TRY(ledger::Chain::open(**store, cluster.genesis, node.settings.role));
  if (const auto rival = BBOX_TRY(ledger::ShownBlock::load(**store, ledger::keys::fork()))) {
    entry["fork"] = {{"height", rival->height.value},
                     {"own", chain.hash_at(rival->height).value_or(Digest()).hex()},
                     {"rival", rival->hash.hex()},
                     {"holder", rival->holder}};
  }
  return chain.tip();
}

json::object describe(const ClusterFolder& cluster, const LocalNode& node,
                      Result<Session>& session) {
  const NodeSettings& settings = node.settings;
  const std::optional<int> pid = node.pid();
  json::object entry{{"name", node.name()},        {"role", name_of(settings.role)},
                     {"running", pid.has_value()}, {"pid", pid ? json::value(*pid) : json::value()},
                     {"height", nullptr},          {"head", nullptr}};

  Result<json::value> status = fail("it is not running");
  if (pid) status = session ? ask_status(*session, node) : session.error();
  std::string problem = status ? text_at(*status, "problem") : status.error().message;
  if (status) {
    entry["height"] = number_at(*status, "height");
    entry["head"] = text_at(*status, "head");
    entry["rules"] = std::max<uint64_t>(number_at(*status, "rules"), msp::kFirstRules);
    entry["warnings"] = array_at(*status, "warnings");
    if (const json::value* fork = status->as_object().if_contains("fork")) entry["fork"] = *fork;
  } else if (const auto tip = stored_tip(cluster, node, entry)) {
    entry["height"] = tip->height.value;
    entry["head"] = tip->hash.hex();
    entry["rules"] = tip->config->rules;
  } else {
    problem = tip.error().message;
  }
  entry["healthy"] = problem.empty();
  if (!problem.empty()) entry["problem"] = problem;

  entry["http"] =
      settings.ports.http ? json::value(settings.ports.http->address.value.text()) : json::value();
  entry["config"] = node.config.string();
  entry["data"] = settings.data.value.string();
  entry["log"] = node.log().string();
  if (settings.role == msp::Role::orderer) {
    entry["leader"] = status && flag_at(*status, "leader");
    entry["equivocations"] = status ? array_at(*status, "equivocations") : json::array();
  } else {
    entry["group"] = settings.group.value;
    entry["udp"] = nullptr;
    if (!settings.peer.udp.empty()) entry["udp"] = settings.peer.udp.front().value.text();
  }
  return entry;
}

// How many more of the group's peers could fail, with every group still able to commit.
int spare_peers(const msp::Config& config, const std::string& group, std::vector<NodeId> up) {
  const auto commits = [&](const msp::Group& any) {
    const std::vector<const msp::Node*> peers = config.peers_of(any.name);
    return peers.empty() || std::ranges::any_of(peers, [&](const msp::Node* peer) {
             return std::ranges::count(up, peer->id) != 0 && config.policy_met(*peer, up);
           });
  };
  int spare = -1;
  for (; std::ranges::all_of(config.groups, commits); ++spare) {
    up.erase(std::ranges::find(up, group, [&](NodeId id) { return config.node(id)->group; }));
  }
  return spare;
}

json::object spare_nodes(const ClusterFolder& cluster, const msp::Config& config,
                         const json::array& nodes) {
  std::set<NodeId> up;
  for (const json::value& entry : nodes) {
    const msp::Node* node = config.node(text_at(entry, "name"));
    if (node != nullptr && flag_at(entry, "healthy")) up.insert(node->id);
  }
  json::object spare{{"orderers", std::max(msp::spare_voters(config, up), -1)}};
  std::optional<int> peers;
  for (const msp::Group& group : config.groups) {
    if (config.peers_of(group.name).empty()) continue;
    peers =
        std::min(peers.value_or(INT_MAX), spare_peers(config, group.name, {up.begin(), up.end()}));
  }
  if (peers) spare["peers"] = *peers;
  if (!cluster.etcd.empty()) {
    const auto running = std::ranges::count_if(
        cluster.etcd, [](const LocalEtcd& member) { return member.pid().has_value(); });
    spare["etcd"] = std::max<int64_t>(running - std::ssize(cluster.etcd) / 2 - 1, -1);
  }
  return spare;
}

// By a node's evidence, or by two heads that no node has seen side by side yet.
std::string fork_among(const json::array& nodes) {
  std::map<uint64_t, const json::value*> by_height;
  for (const json::value& node : nodes) {
    if (const json::value* fork = node.as_object().if_contains("fork")) {
      return fmt::format("block {} is {} at {}, and {} at {}", number_at(*fork, "height"),
                         text_at(*fork, "own"), text_at(node, "name"), text_at(*fork, "rival"),
                         text_at(*fork, "holder"));
    }
  }
  for (const json::value& node : nodes) {
    if (text_at(node, "head").empty()) continue;
    const json::value& other =
        *by_height.try_emplace(number_at(node, "height"), &node).first->second;
    if (text_at(other, "head") != text_at(node, "head")) {
      return fmt::format("{} and {} differ at or below block {}", text_at(other, "name"),
                         text_at(node, "name"), number_at(node, "height"));
    }
  }
  return "";
}

}  // namespace

ClusterStatus cluster_status(const ClusterFolder& cluster) {
  Result<Session> session = cluster.open_as_reader();
  json::array nodes;
  for (const LocalNode& node : cluster.nodes) nodes.push_back(describe(cluster, node, session));
  json::object spare =
      spare_nodes(cluster, session ? session->config() : *cluster.genesis.tip.config, nodes);
  std::string fork = fork_among(nodes);
  return {std::move(nodes), std::move(spare), std::move(fork)};
}

json::array etcd_status(const ClusterFolder& cluster) {
  json::array members;
  for (const LocalEtcd& member : cluster.etcd) {
    const std::optional<int> pid = member.pid();
    members.push_back(json::object{{"name", member.name()},
                                   {"running", pid.has_value()},
                                   {"pid", pid ? json::value(*pid) : json::value()},
                                   {"http", member.endpoint.address.text()},
                                   {"log", member.log().string()}});
  }
  return members;
}

Result<void> Readiness::check() {
  // Opening learns of any new configuration, and has each node asked afresh.
  if (session_) {
    BBOX_TRY(session_->open());
  } else {
    session_ = BBOX_TRY(cluster_.open_as_reader());
  }
  Session& session = *session_;
  uint64_t lowest = UINT64_MAX;
  uint64_t highest = 0;
  // A missing link is reported last, as the node at its other end may know the cause.
  Result<void> linked;
  // A node that has been revoked keeps its folder, and has no part in this.
  const auto member = [&](const LocalNode& node) {
    return session.config().node(node.name()) != nullptr;
  };
  for (const LocalNode& node : cluster_.nodes) {
    if (!member(node)) continue;
    if (session.config().node(node.name())->learner)
      return fail("{} is catching up, and has no vote yet", node.name());
    const json::value status = BBOX_TRY(ask_status(session, node).within(node.name()));
    if (!flag_at(status, "healthy")) {
      return fail(status.as_object().contains("fork") ? Error::damaged : Error::failed, "{}: {}",
                  node.name(), text_at(status, "problem"));
    }
    for (const LocalNode& other : cluster_.nodes) {
      const bool needed = other.settings.role == msp::Role::orderer ||
                          other.settings.group.value == node.settings.group.value;
      const json::array& links = array_at(status, "links");
      if (linked && needed && member(other) && &other != &node &&
          std::ranges::count(links, json::value(other.name())) == 0) {
        linked = fail("{} has no link to {}", node.name(), other.name());
      }
    }
    lowest = std::min(lowest, number_at(status, "height"));
    highest = std::max(highest, number_at(status, "height"));
  }
  BBOX_TRY(linked);
  target_height_ = target_height_.value_or(highest);
  if (lowest < *target_height_)
    return fail("a node is still at block {} of {}", lowest, *target_height_);
  return {};
}

}  // namespace bbox::cli

#include "cli/cluster/status.h"

#include "ledger/store/chain.h"
#include "ledger/store/rocks_store.h"

namespace bbox::cli {
namespace {

Result<json::value> ask_status(Session& session, const LocalNode& local) {
  const msp::Node* node = session.config().node(local.name());
  if (node == nullptr) return fail("it is not in the configuration");
  return session.status(*node);
}

Result<ledger::Tip> stored_tip(const ClusterFolder& cluster, const LocalNode& node) {
  const auto store = ledger::open_store_read_only(node.settings.data.value);
  if (!store)
    return store.error().code == Error::not_found ? Result<ledger::Tip>(cluster.genesis.tip)
                                                  : store.error();
  if (BBOX_TRY(ledger::Chain::check_store(**store, cluster.genesis, node.settings.role)))
    return cluster.genesis.tip;
  return BBOX_TRY(ledger::Chain::open(**store, cluster.genesis, node.settings.role)).tip();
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
  } else if (const auto tip = stored_tip(cluster, node)) {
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

}  // namespace

json::array cluster_status(const ClusterFolder& cluster) {
  Result<Session> session = cluster.open_as_reader();
  json::array nodes;
  for (const LocalNode& node : cluster.nodes) nodes.push_back(describe(cluster, node, session));
  return nodes;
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
  // A node that has been revoked keeps its folder, and has no part in this.
  const auto member = [&](const LocalNode& node) {
    return session.config().node(node.name()) != nullptr;
  };
  for (const LocalNode& node : cluster_.nodes) {
    if (!member(node)) continue;
    if (session.config().node(node.name())->learner)
      return fail("{} is catching up, and has no vote yet", node.name());
    const json::value status = BBOX_TRY(ask_status(session, node).within(node.name()));
    if (!flag_at(status, "healthy")) return fail("{}: {}", node.name(), text_at(status, "problem"));
    for (const LocalNode& other : cluster_.nodes) {
      const bool needed = other.settings.role == msp::Role::orderer ||
                          other.settings.group.value == node.settings.group.value;
      const json::array& links = array_at(status, "links");
      if (needed && member(other) && &other != &node &&
          std::ranges::count(links, json::value(other.name())) == 0) {
        return fail("{} has no link to {}", node.name(), other.name());
      }
    }
    lowest = std::min(lowest, number_at(status, "height"));
    highest = std::max(highest, number_at(status, "height"));
  }
  target_height_ = target_height_.value_or(highest);
  if (lowest < *target_height_)
    return fail("a node is still at block {} of {}", lowest, *target_height_);
  return {};
}

}  // namespace bbox::cli

#include "orderer/serve.h"

#include <boost/json/value.hpp>

#include "net/host.h"
#include "orderer/etcd_bridge.h"
#include "orderer/orderer.h"

namespace bbox::orderer {
namespace {

boost::json::object to_json(const consensus::Equivocation& proof) {
  boost::json::array proposals;
  for (const auto& [block, subject, signature] : proof.proposals) {
    proposals.push_back(boost::json::object{
        {"block", block.hex()}, {"subject", to_hex(subject)}, {"signature", to_hex(signature)}});
  }
  return {{"orderer", proof.orderer},
          {"key", proof.key.hex()},
          {"view", proof.epoch},
          {"height", proof.height.value},
          {"proposals", std::move(proposals)}};
}

void describe(const Orderer& orderer, boost::json::object& status) {
  const ledger::Tip& tip = orderer.chain().tip();
  const consensus::Status consensus = orderer.consensus();
  const msp::Node* leader = consensus.leader ? tip.config->node(*consensus.leader) : nullptr;
  status["role"] = "orderer";
  status["height"] = tip.height.value;
  status["head"] = tip.hash.hex();
  status["leader"] = orderer.leads();
  status["leader_name"] = leader != nullptr ? boost::json::value(leader->name) : nullptr;
  status["epoch"] = consensus.epoch;
  status["pending_transactions"] = orderer.pending();
  status["submissions"] =
      boost::json::object(orderer.submissions().begin(), orderer.submissions().end());
  const std::set<NodeId> fit = orderer.fit_orderers();
  boost::json::array& names = status["fit_orderers"].emplace_array();
  for (const NodeId id : fit) names.emplace_back(tip.config->node(id)->name);
  status["spare_orderers"] = msp::spare_voters(*tip.config, fit);
  status["fetched_blocks"] = orderer.fetched_blocks();
  const consensus::Report report = orderer.report();
  status["dropped_messages"] = boost::json::object(report.dropped.begin(), report.dropped.end());
  boost::json::array& equivocations = status["equivocations"].emplace_array();
  for (const consensus::Equivocation& proof : report.equivocations)
    equivocations.push_back(to_json(proof));
}

void measure(const Orderer& orderer, net::Metrics& metrics) {
  const consensus::Status consensus = orderer.consensus();
  metrics.gauge("height", "The height of this node's last block.")
      .add(orderer.chain().tip().height.value);
  metrics.gauge("has_leader", "Whether this node knows of a leading orderer.")
      .add(consensus.leader.has_value());
  metrics.gauge("spare_orderers", "How many more orderers may fail; below 0 there is no quorum.")
      .add(static_cast<double>(msp::spare_voters(*orderer.config(), orderer.fit_orderers())));
  metrics.gauge("is_leader", "Whether this orderer leads.").add(orderer.leads());
  metrics.gauge("epoch", "Raft's term, PBFT's view, or the count of leaders in etcd.")
      .add(consensus.epoch);
  metrics.gauge("pending_transactions", "Transactions that wait for a block.")
      .add(orderer.pending());
  const auto submissions = metrics.counter("submissions_total", "Submissions, by their outcome.");
  for (const auto& [outcome, count] : orderer.submissions())
    submissions.add(count, {{"outcome", outcome}});
  const consensus::Report report = orderer.report();
  const auto dropped = metrics.counter("dropped_messages_total", "Consensus messages dropped.");
  for (const auto& [reason, count] : report.dropped) dropped.add(count, {{"reason", reason}});
  metrics.gauge("equivocators", "Orderers proven to have proposed two blocks for one height.")
      .add(report.equivocations.size());
}

}  // namespace

Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::HostSettings& host_settings,
                   const ledger::StorageSettings& storage,
                   const std::optional<net::EtcdSettings>& etcd) {
  const std::unique_ptr<Orderer> orderer = BBOX_TRY(
      Orderer::open(store, genesis, identity, random_seed(), consensus::make_engine, storage));
  WorkerPool workers(host_settings.workers);
  orderer->set_workers(workers);
  net::EventLoop loop;
  EtcdBridge bridge(*orderer);
  if (etcd) BBOX_TRY(bridge.open(loop, *etcd));
  net::Host host(loop, identity, host_settings,
                 {.machine = etcd ? static_cast<net::StateMachine&>(bridge) : *orderer,
                  .health = [&] { return orderer->health(); },
                  .condition = [&] { return orderer->condition(); },
                  .status = [&](boost::json::object& status) { describe(*orderer, status); },
                  .metrics = [&](net::Metrics& metrics) { measure(*orderer, metrics); }});
  BBOX_TRY(host.run());
  return store.sync();
}

}  // namespace bbox::orderer

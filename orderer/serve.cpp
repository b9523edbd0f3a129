#include "orderer/serve.h"

#include <boost/json/value.hpp>

#include "net/host.h"
#include "orderer/orderer.h"

namespace bbox::orderer {
namespace {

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
}

}  // namespace

Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::Site& site) {
  const std::unique_ptr<Orderer> orderer =
      BBOX_TRY(Orderer::open(store, genesis, identity, random_seed()));
  net::EventLoop loop;
  net::Host host(loop, identity, site,
                 {.machine = *orderer,
                  .health = [&] { return orderer->health(); },
                  .status = [&](boost::json::object& status) { describe(*orderer, status); }});
  BBOX_TRY(host.run());
  return store.sync();
}

}  // namespace bbox::orderer

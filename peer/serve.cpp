#include "peer/serve.h"

#include <boost/json/value.hpp>

#include "net/host.h"
#include "peer/api/metrics.h"
#include "peer/api/routes.h"
#include "peer/peer.h"
#include "peer/sensor_links.h"

namespace bbox::peer {
namespace {

void describe(const Peer& peer, const Settings& settings, const SensorLinks& links,
              boost::json::object& status) {
  status["role"] = "peer";
  status["group"] = peer.self() != nullptr ? boost::json::value(peer.self()->group) : nullptr;
  status["height"] = peer.ledger().tip().height.value;
  status["head"] = peer.ledger().tip().hash.hex();
  const msp::Node* source = peer.ledger().config().node(peer.source().value_or(NodeId()));
  status["block_source"] = source != nullptr ? boost::json::value(source->name) : nullptr;
  boost::json::array& udp = status["udp"].emplace_array();
  for (const auto& address : settings.udp) udp.emplace_back(address.value.text());
  status["sensors"] = peer.ledger().registry().size();
  status["readings"] = peer.ledger().readings();
  status["spooled"] = peer.spooled();
  status["spooled_bytes"] = peer.spool().bytes();
  status["catching_up"] = peer.catching_up();
  status["tag_keys_lacking"] = peer.keyring().lacking();
  links.describe(status);
  boost::json::object& frames = status["frames"].emplace_object();
  for (size_t i = 0; i < kVerdictNames.size(); ++i)
    frames[kVerdictNames.at(i)] = peer.frames().at(i);
}

}  // namespace

Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::HostSettings& host_settings,
                   const ledger::StorageSettings& storage, const Settings& settings) {
  // Listening comes first, so that frames queue up while the ledger opens.
  net::UdpSockets sockets = BBOX_TRY(net::UdpSockets::bind(settings.udp));
  net::EventLoop loop;
  SensorLinks links(std::move(sockets), settings, store, [&] { loop.wake(); });

  const std::unique_ptr<Peer> peer = BBOX_TRY(Peer::open(
      store, genesis, identity, random_seed(), {.bytes = settings.spool_mib << 20}, storage));
  WorkerPool workers(host_settings.workers);
  peer->set_workers(workers);
  const auto hear_all = [&](Instant now) -> Result<void> {
    if (peer->acknowledged_are_durable()) BBOX_TRY(links.acknowledge());
    const std::vector<net::Datagram> heard = links.take(peer->can_acknowledge());
    peer->set_backlog(links.holds_back());
    links.set_wake_threshold(peer->bytes_that_can_wait(!heard.empty(), now));
    return peer->hear(heard, now);
  };
  net::Host host(
      loop, identity, host_settings,
      {.machine = *peer,
       .health = [&] { return peer->health(); },
       .condition =
           [&] {
             Condition condition = peer->condition();
             links.add_warnings(condition);
             return condition;
           },
       .status = [&](boost::json::object& status) { describe(*peer, settings, links, status); },
       .metrics =
           [&](net::Metrics& metrics) {
             measure(*peer, metrics);
             links.measure(metrics);
           },
       .routes = routes_of(*peer),
       .poll = hear_all,
       .busy = [&] { return peer->spooled() > 0 && peer->health(); }});
  BBOX_TRY(links.call_brokers(identity.key()));
  BBOX_TRY(host.run());
  // Nobody will send these again, but for a broker at QoS 1.
  links.stop();
  BBOX_TRY(peer->hear(links.take(true), Now::read().instant));
  return peer->flush(Now::read().instant);
}

}  // namespace bbox::peer

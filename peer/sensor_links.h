#pragma once

#include <list>

#include <boost/json/fwd.hpp>

#include "core/condition.h"
#include "core/types.h"
#include "net/http/metrics.h"
#include "net/sensors/udp.h"
#include "peer/broker_sessions.h"
#include "peer/settings.h"

namespace bbox::peer {

// All the ways in which a peer hears sensors, each on a thread of its own.
class SensorLinks {
 public:
  // `wake` is called on those threads when there is something to take.
  SensorLinks(net::UdpSockets sockets, const Settings& settings, ledger::Store& store,
              std::function<void()> wake);

  // Is for when the ledger is open, since a broker keeps what a peer is not there to take.
  Result<void> call_brokers(const PublicKey& self);

  // All that has been heard since the last call, in order for each link. A link that waits for
  // acknowledgements is held back unless `can_acknowledge`.
  std::vector<net::Datagram> take(bool can_acknowledge);
  void set_wake_threshold(size_t bytes) {
    // Only so long as no other link's frames must be put in order with these.
    udp_.set_wake_threshold(bytes, /*rough_times=*/sources_.empty());
  }
  bool holds_back() const { return holds_back_; }
  // All that has been taken is on disk, and the brokers may be told so.
  Result<void> acknowledge();

  // Closes the serial lines and leaves the brokers. What they had heard can still be taken.
  void stop();

  // These add to GET /v1/status and /metrics.
  void describe(boost::json::object& status) const;
  void measure(net::Metrics& metrics) const;
  void add_warnings(Condition& condition) const;

 private:
  std::function<void()> wake_;
  net::UdpReceiver udp_;
  std::vector<net::MqttSubscription> brokers_;
  BrokerSessions sessions_;
  // The serial lines, and then the brokers.
  std::list<net::Source> sources_;
  size_t serial_lines_;
  bool holds_back_ = false;
  // The brokers that have yet to take this run's topics.
  std::map<const net::MqttSubscription*, const net::Source*> unestablished_;
};

}  // namespace bbox::peer

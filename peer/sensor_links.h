#pragma once

#include <list>

#include <boost/json/fwd.hpp>

#include "core/types.h"
#include "net/http/metrics.h"
#include "net/sensors/udp.h"
#include "peer/settings.h"

namespace bbox::peer {

// All the ways in which a peer hears sensors, each on a thread of its own.
class SensorLinks {
 public:
  // `wake` is called on those threads when there is something to take.
  SensorLinks(net::UdpSockets sockets, const Settings& settings, const PublicKey& self,
              const std::function<void()>& wake);

  // All that has been heard since the last call, in order for each link.
  std::vector<net::Datagram> take();

  // Closes the serial lines and leaves the brokers. What they had heard can still be taken.
  void stop();

  // These add to GET /v1/status and /metrics.
  void describe(boost::json::object& status) const;
  void measure(net::Metrics& metrics) const;

 private:
  net::UdpReceiver udp_;
  std::list<net::Source> sources_;
};

}  // namespace bbox::peer

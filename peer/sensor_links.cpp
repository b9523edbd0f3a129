#include "peer/sensor_links.h"

#include <algorithm>

#include <boost/json/value.hpp>

#include "core/log.h"

namespace bbox::peer {

SensorLinks::SensorLinks(net::UdpSockets sockets, const Settings& settings, const PublicKey& self,
                         const std::function<void()>& wake)
    : udp_(std::move(sockets), wake) {
  const auto add = [&](const auto& link) {
    sources_.emplace_back(
        link.name(), [link](const net::Source::Sink& sink) { return link.listen(sink); }, wake);
  };
  for (const net::SerialLine& line : settings.serial) add(line);
  for (net::MqttSubscription mqtt : settings.mqtt) {
    // Every broker must take an id of up to 23 letters and digits.
    if (mqtt.client_id.empty()) mqtt.client_id = "bbox" + self.hex().substr(0, 16);
    if (!mqtt.password_file.empty() && !mqtt.tls && !mqtt.broker.is_loopback())
      log::warn("the password for {} travels in the clear; set tls: true", mqtt.name());
    add(mqtt);
  }
}

std::vector<net::Datagram> SensorLinks::take() {
  std::vector<net::Datagram> heard = udp_.take();
  // In order of arrival, or a fake could pass as heard before the key that it was made from.
  for (net::Source& source : sources_) {
    const auto earlier = static_cast<ptrdiff_t>(heard.size());
    std::ranges::move(source.take(), std::back_inserter(heard));
    std::ranges::inplace_merge(heard, heard.begin() + earlier, {}, &net::Datagram::arrived);
  }
  return heard;
}

void SensorLinks::stop() {
  for (net::Source& source : sources_) source.stop();
}

void SensorLinks::describe(boost::json::object& status) const {
  status["dropped_datagrams"] = udp_.dropped();
  boost::json::array& links = status["sensor_links"].emplace_array();
  for (const net::Source& source : sources_) {
    const net::Source::Status state = source.status();
    boost::json::object link{{"name", source.name()},
                             {"connected", state.connected},
                             {"connections", state.connections},
                             {"messages", state.messages},
                             {"discarded_bytes", state.discarded_bytes}};
    if (!state.problem.empty()) link["problem"] = state.problem;
    links.push_back(std::move(link));
  }
}

void SensorLinks::measure(net::Metrics& metrics) const {
  metrics.counter("dropped_datagrams_total", "Datagrams for which the kernel had no room.")
      .add(udp_.dropped());
  const auto up =
      metrics.gauge("sensor_link_up", "Whether a serial line or a broker is connected.");
  for (const net::Source& source : sources_)
    up.add(source.status().connected, {{"link", source.name()}});
}

}  // namespace bbox::peer

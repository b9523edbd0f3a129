#include "peer/sensor_links.h"

#include <algorithm>
#include <ranges>

#include <boost/json/value.hpp>

#include "core/log.h"

namespace bbox::peer {

SensorLinks::SensorLinks(net::UdpSockets sockets, const Settings& settings, ledger::Store& store,
                         std::function<void()> wake)
    : wake_(std::move(wake)),
      udp_(std::move(sockets), wake_),
      brokers_(settings.mqtt),
      sessions_(store),
      serial_lines_(settings.serial.size()) {
  for (const net::SerialLine& line : settings.serial) {
    sources_.emplace_back(
        line.name(), [line](const net::Source::Sink& sink) { return line.listen(sink); }, wake_);
  }
}

Result<void> SensorLinks::call_brokers(const PublicKey& self) {
  BBOX_TRY(sessions_.open(self, brokers_));
  for (const net::MqttSubscription& mqtt : brokers_) {
    if (!mqtt.password_file.empty() && !mqtt.tls && !mqtt.broker.is_loopback())
      log::warn("the password for {} travels in the clear; set tls: true", mqtt.name());
    const bool shared =
        std::ranges::count(brokers_, mqtt.broker, &net::MqttSubscription::broker) > 1;
    unestablished_[&mqtt] =
        &sources_.emplace_back(mqtt.name() + (shared ? " as " + mqtt.client_id : ""),
                               mqtt.session(sessions_.past_of(mqtt)), wake_);
  }
  return {};
}

Result<void> SensorLinks::acknowledge() {
  for (net::Source& source : sources_ | std::views::drop(serial_lines_)) source.confirm();
  const auto connected = std::ranges::find_if(
      unestablished_, [](const auto& entry) { return entry.second->status().connections > 0; });
  if (connected == unestablished_.end()) return {};
  return sessions_.established(*unestablished_.extract(connected).key());
}

std::vector<net::Datagram> SensorLinks::take(bool can_acknowledge) {
  holds_back_ = false;
  std::vector<net::Datagram> heard = udp_.take();
  // In order of arrival, or a fake could pass as heard before the key that it was made from.
  for (net::Source& source : sources_) {
    if (!can_acknowledge && source.has_acknowledged()) {
      holds_back_ = true;
      continue;
    }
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
                             {"discarded_bytes", state.discarded_bytes},
                             {"skipped_messages", state.skipped_messages},
                             {"undecodable_messages", state.undecodable_messages},
                             {"lost_sessions", state.lost_sessions}};
    boost::json::array& warnings = link["warnings"].emplace_array();
    for (const auto& [kind, text] : state.warnings) warnings.emplace_back(text);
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
  const auto count = [&](const char* name, const char* help,
                         uint64_t net::Source::Status::* field) {
    const auto family = metrics.counter(name, help);
    for (const net::Source& source : sources_ | std::views::drop(serial_lines_))
      family.add(source.status().*field, {{"link", source.name()}});
  };
  uint64_t lost_sessions = 0;
  for (const net::Source& source : sources_) lost_sessions += source.status().lost_sessions;
  metrics.counter("broker_lost_sessions_total", "Times that a broker had forgotten this peer.")
      .add(lost_sessions);
  count("broker_skipped_messages_total", "A broker's messages that carry no frames.",
        &net::Source::Status::skipped_messages);
  count("broker_undecodable_messages_total", "A broker's messages that payload: does not read.",
        &net::Source::Status::undecodable_messages);
}

void SensorLinks::add_warnings(Condition& condition) const {
  if (holds_back_)
    condition.warnings.emplace_back(
        "it has no room for more frames, and leaves them with the broker");
  for (const net::Source& source : sources_) {
    const net::Source::Status state = source.status();
    for (const auto& [kind, text] : state.warnings)
      condition.warnings.push_back(source.name() + ": " + text);
  }
}

}  // namespace bbox::peer

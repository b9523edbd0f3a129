#include "tests/support/listening_peer.h"

#include "net/http/http.h"
#include "tests/support/test_network.h"

namespace bbox::test {

ListeningPeer::ListeningPeer()
    : LiveCluster({"--orderers", "1", "--peers", "1"}, /*start=*/false),
      settings_(contents_of(settings_file())),
      http_(address(kName, "http")) {
  settings_.erase(settings_.find("udp:"));
}

void ListeningPeer::listen(const std::string& links) const {
  must(replace_file(settings_file(), settings_ + links + "\n"));
  up();
}

sim::Device ListeningPeer::enroll(const std::string& name, uint8_t flags, uint32_t length) const {
  sim::Device device = device_for(name, length, flags);
  Words words{"sensor",
              "enroll",
              name,
              "--group",
              "group1",
              "--public-key",
              device.public_key().hex(),
              "--length",
              std::to_string(device.length())};
  if (sensor::is_keyed(flags))
    words.insert(words.end(), {"--tag-key", scratch().write("tag.key", device.tag_key().hex())});
  output_of(words);
  return device;
}

boost::json::value ListeningPeer::status() const { return http_get(http_, "/v1/status").json(); }

boost::json::value ListeningPeer::link(size_t number) const {
  return status().at("sensor_links").at(number);
}

bool ListeningPeer::connects(size_t number) const {
  return eventually([&] { return flag_at(link(number), "connected"); });
}

bool ListeningPeer::reports(const std::string& problem, size_t number) const {
  return eventually(
      [&] { return text_at(link(number), "problem").find(problem) != std::string::npos; });
}

bool ListeningPeer::logs(const std::string& text) const {
  return eventually(
      [&] { return contents_of(folder() / kName / "node.log").find(text) != std::string::npos; });
}

std::string ListeningPeer::await_readings(const std::string& sensor, size_t count) const {
  eventually([&] {
    return number_at(http_get(http_, "/v1/sensors/" + net::percent_encode(sensor)).json(),
                     "readings") >= count;
  });
  return output_of({"readings", "--sensor", sensor, "--format", "raw"});
}

}  // namespace bbox::test

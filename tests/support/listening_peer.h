// A live network of one peer, whose links to sensors the test chooses.
#pragma once

#include "sensor-sim/device.h"
#include "tests/support/live_cluster.h"

namespace bbox::test {

class ListeningPeer : public LiveCluster {
 public:
  static constexpr const char* kName = "group1-peer1";

  // Nothing runs until listen().
  ListeningPeer();

  // Starts it with these lines of YAML in place of its `udp`.
  void listen(const std::string& links) const;

  sim::Device enroll(const std::string& name, uint8_t flags = 0, uint32_t length = 10'000) const;

  boost::json::value status() const;
  // Its entry in `sensor_links`.
  boost::json::value link(size_t number = 0) const;
  // These wait for it to be so.
  bool connects(size_t number = 0) const;
  bool reports(const std::string& problem, size_t number = 0) const;
  bool logs(const std::string& text) const;

  // The sensor's payloads, one a line, once there are so many.
  std::string await_readings(const std::string& sensor, size_t count) const;

 private:
  Path settings_file() const { return folder() / kName / "node.yaml"; }

  std::string settings_;
  Address http_;
};

}  // namespace bbox::test

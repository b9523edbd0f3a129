// A local cluster with the shipped settings and a fleet enrolled, and the means to load it.
#pragma once

#include <atomic>
#include <thread>

#include "bench/traffic.h"
#include "bench/usage.h"
#include "net/sensors/udp.h"
#include "tests/support/live_cluster.h"

namespace bbox::bench {

inline double seconds_since(Instant start) {
  return std::chrono::duration<double>(Now::read().instant - start).count();
}

class Rig {
 public:
  struct Node {
    std::string name;
    uint64_t pid;
    Address http;
  };

  // Sensors are dealt to the groups in turn.
  Rig(const std::string& engine, const Traffic& traffic, size_t groups = 1, size_t peers = 3,
      const Path& program = BBOX_BINARY);

  const test::LiveCluster& cluster() const { return cluster_; }
  const std::vector<Node>& peers() const { return peers_; }
  const std::vector<Node>& nodes() const { return nodes_; }
  const std::vector<Address>& receivers() const { return receivers_; }

  // Sends each frame to every peer, at a steady rate. `sent` is told the count after each burst.
  void send(ByteView frames, double rate, size_t frames_per_datagram,
            const std::function<void(size_t)>& sent = nullptr,
            const std::stop_token& stop = {}) const;

  static boost::json::value status(const Node& node) {
    return test::http_get(node.http, "/v1/status").json();
  }
  // The readings in the ledger of the peer that has fewest.
  uint64_t committed() const;
  // Whether they come to so many. Gives up after 20 s without progress.
  bool drains_to(uint64_t readings) const;

  struct Stored {
    double peer;
    double orderer;
  };
  // Stops the cluster, runs `ledger compact` on one node of each role, and measures their folders.
  Stored stored_at_rest() const;
  Path data_of(const std::string& node) const { return cluster_.folder() / node / "data"; }

 private:
  test::LiveCluster cluster_;
  size_t frame_size_;
  std::vector<Node> nodes_;
  std::vector<Node> peers_;
  std::vector<Address> receivers_;
};

// Does something at intervals, on a thread of its own, for as long as it lives.
class Sampler {
 public:
  Sampler(Duration interval, std::function<void()> sample)
      : thread_([interval, sample = std::move(sample)](const std::stop_token& stop) {
          for (; !stop.stop_requested(); std::this_thread::sleep_for(interval)) sample();
        }) {}

 private:
  std::jthread thread_;
};

}  // namespace bbox::bench

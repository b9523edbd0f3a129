// Runs a state machine on real sockets and clocks, and serves the routes that every node has.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "core/condition.h"
#include "msp/key_rotation.h"
#include "msp/topology.h"
#include "net/host_settings.h"
#include "net/http/http.h"
#include "net/http/metrics.h"
#include "net/http/server.h"
#include "net/links/mesh.h"
#include "net/state_machine.h"

namespace bbox::net {

// The part of a node that differs by role.
struct Service {
  StateMachine& machine;
  // Why the node cannot do its work now, if it cannot.
  std::function<Result<void>()> health;
  std::function<Condition()> condition;
  // Adds to GET /v1/status.
  std::function<void(boost::json::object&)> status;
  // Adds to GET /metrics.
  std::function<void(Metrics&)> metrics;
  std::vector<Route> routes{};
  // Hands the machine its other inputs. Called before each message, query and step.
  std::function<Result<void>(Instant)> poll = nullptr;
  // Whether it has work in hand that is worth a moment before it stops.
  std::function<bool()> busy = nullptr;
};

class Host final : Mesh::Observer {
 public:
  Host(EventLoop& loop, const msp::Identity& identity, HostSettings settings, Service service);

  // Returns at SIGINT or SIGTERM, once it has drained for up to a second, or with the error that
  // stopped the node.
  Result<void> run();

  // The service's, and those that every node has.
  std::span<const Route> routes() const { return service_.routes; }

 private:
  void connected(NodeId id) override;
  void received(NodeId from, const Packet& packet) override;
  void disconnected(NodeId id) override;

  Result<Instant> step();
  Result<void> poll();
  Result<void> follow_config();
  Result<void> follow_key(Instant now);
  void reload(HttpServer* http) const;
  void log_changes(Instant now);
  Response respond(std::string_view target);

  // host_routes.cpp
  Response health() const;
  Response status() const;
  Response metrics() const;

  EventLoop& loop_;
  msp::Identity identity_;
  HostSettings settings_;
  Service service_;
  msp::LinkConfig config_;
  Instant next_key_check_;
  struct NextKey {
    PrivateKey key;
    msp::KeyRotation rotation;
    bool on_links = false;
  };
  std::optional<NextKey> next_key_;
  // Its problem and its warnings at the last check, and those that have been logged.
  std::vector<std::string> troubles_;
  std::vector<std::string> logged_;
  Instant next_log_check_;
  uint64_t failed_requests_ = 0;
  Mesh mesh_;
  Result<void> failure_;
  std::optional<Instant> stop_by_;
};

}  // namespace bbox::net

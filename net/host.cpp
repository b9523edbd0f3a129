#include "net/host.h"

#include <boost/json/value.hpp>

#include "core/log.h"
#include "net/http/config_json.h"
#include "net/http/server.h"

namespace bbox::net {

Host::Host(EventLoop& loop, const msp::Identity& identity, HostSettings settings, Service service)
    : loop_(loop),
      identity_(identity),
      settings_(std::move(settings)),
      service_(std::move(service)),
      config_(service_.machine.config()),
      mesh_(loop, identity, config_.get(), *this) {
  const auto add = [&](std::string_view pattern, const std::function<Response()>& answer) {
    service_.routes.push_back(
        {pattern, {}, [answer](const Request& /*request*/) { return answer(); }});
  };
  add("/healthz", [this] { return health(); });
  add("/metrics", [this] { return metrics(); });
  add("/v1/status", [this] { return status(); });
  add("/v1/config", [this] { return Response::json(to_json(*service_.machine.config())); });
}

Result<void> Host::run() {
  const Ports& ports = settings_.ports;
  BBOX_TRY(follow_config());
  loop_.on_stop_signal([this] { stop_by_ = Now::read().instant + 1s; });
  BBOX_TRY(mesh_.listen(ports.links.value).within(ports.links.place));
  std::unique_ptr<Listener> http;
  if (ports.http) {
    http = BBOX_TRY(serve_http(loop_, *ports.http,
                               [this](std::string_view target) { return respond(target); }));
  }
  if (const msp::Node* self = service_.machine.config()->node(identity_.key())) {
    log::info("{} is listening on {}", self->name, ports.links.value.text());
  } else {
    log::warn(
        "the key {} is not in the configuration that this node has; it will ask the orderers for a "
        "newer one",
        identity_.key().hex());
  }

  while (true) {
    const Instant next_step = BBOX_TRY(step());
    if (stop_by_ && (!service_.busy || !service_.busy() || Now::read().instant > *stop_by_)) break;
    loop_.run_until(next_step);
  }
  log::info("stopping");
  return {};
}

Result<Instant> Host::step() {
  BBOX_TRY(poll());
  const Now now = Now::read();
  const StateMachine::Output output = BBOX_TRY(service_.machine.step(now));
  for (const auto& [to, message] : output.messages) mesh_.send(to, {Channel::protocol, *message});
  // After sending, so that a node that has just been removed can still say so.
  BBOX_TRY(follow_config());
  mesh_.maintain(config_.get(), now.instant);
  return output.next_step;
}

Result<void> Host::follow_config() {
  const std::vector<const msp::Node*> orderers = config_.get()->orderers();
  const bool alone = orderers.size() == 1 && orderers.front()->key == identity_.key();
  // One link is no proof that all is well: the orderer at its other end may be a liar.
  const bool adrift =
      settings_.find_newer_config && !alone && (!mesh_.reaches_an_orderer() || !service_.health());
  if (config_.update(service_.machine.config(),
                     adrift ? settings_.find_newer_config(config_.get()) : nullptr))
    next_key_check_ = {};

  // Again from time to time: the operator may put the new key in place only afterwards.
  const Instant now = Now::read().instant;
  if (now < next_key_check_) return {};
  next_key_check_ = now + 1s;
  const auto key = settings_.key_file.succeed(identity_.key(), *config_.get());
  if (!key) return {};
  log::info("changing to the new key {}", key->public_key().hex());
  identity_ = {*key, identity_.network()};
  mesh_.rekey(*key);
  return service_.machine.rekey(identity_);
}

Result<void> Host::poll() {
  if (failure_ && service_.poll) failure_ = service_.poll(Now::read().instant);
  return failure_;
}

void Host::connected(NodeId id) { service_.machine.connected(id, Now::read().instant); }

void Host::disconnected(NodeId id) { service_.machine.disconnected(id, Now::read().instant); }

void Host::received(NodeId from, const Packet& packet) {
  if (packet.channel == Channel::protocol) {
    if (poll()) failure_ = service_.machine.receive(from, packet.message, Now::read().instant);
  } else if (is_client(from)) {
    Response response = respond(packet.message);
    if (response.more) response = Response::problem(400, "a stream is served only over HTTP");
    if (response.body.size() > kMaxAnswerSize)
      response = Response::problem(500, "the answer is too large for a link; ask over HTTP");
    ByteView body = response.body;
    for (; body.size() > kAnswerPart; body.remove_prefix(kAnswerPart))
      mesh_.send(from,
                 {Channel::query, big_endian(kMoreFollows).append(body.substr(0, kAnswerPart))});
    mesh_.send(from, {Channel::query, big_endian(response.status).append(body)});
  }
}

Response Host::respond(std::string_view target) {
  if (!poll()) return Response::problem(503, failure_.error().message);
  return dispatch(service_.routes, target);
}

Response Host::health() const {
  const auto health = service_.health();
  return health ? Response::json({{"healthy", true}})
                : Response::problem(503, health.error().message);
}

Response Host::metrics() const {
  const msp::Config& config = *service_.machine.config();
  const msp::Node* self = config.node(identity_.key());
  Metrics metrics;
  metrics.gauge("healthy", "Whether the node can do its work; /healthz says why not.")
      .add(static_cast<bool>(service_.health()));
  if (self != nullptr) {
    metrics.gauge("node_info", "Who this node is.")
        .add(1, {{"network", config.name},
                 {"name", self->name},
                 {"role", std::string(name_of(self->role()))},
                 {"group", self->group}});
  }
  metrics.gauge("config_sequence", "The number of the configuration in force.")
      .add(config.sequence);
  metrics.gauge("rules_version", "The version of the validation rules in force.").add(config.rules);
  metrics.gauge("links", "Open links to other nodes.").add(mesh_.neighbours().size());
  metrics.counter("refused_links_total", "Links that were turned away.").add(mesh_.refused());
  metrics.counter("sent_bytes_total", "Bytes sent to other nodes.").add(mesh_.sent_bytes());
  service_.metrics(metrics);
  return {200, metrics.text(), "text/plain; version=0.0.4; charset=utf-8"};
}

Response Host::status() const {
  const msp::Config& config = *service_.machine.config();
  const msp::Node* self = config.node(identity_.key());
  const auto health = service_.health();
  const std::vector<std::string> neighbours = mesh_.neighbours();

  boost::json::object status;
  status["name"] = self != nullptr ? boost::json::value(self->name) : nullptr;
  service_.status(status);
  status["healthy"] = static_cast<bool>(health);
  if (!health) status["problem"] = health.error().message;
  status["network"] = identity_.network().hex();
  status["consensus"] = name_of(config.consensus);
  status["config_sequence"] = config.sequence;
  status["rules"] = config.rules;
  status["newest_rules"] = msp::kNewestRules;
  status["links"] = boost::json::array(neighbours.begin(), neighbours.end());
  status["refused_links"] = mesh_.refused();
  status["sent_bytes"] = mesh_.sent_bytes();
  return Response::json(status);
}

}  // namespace bbox::net

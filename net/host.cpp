#include "net/host.h"

#include <boost/json/value.hpp>

#include "core/log.h"
#include "net/http/config_json.h"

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
  std::unique_ptr<HttpServer> http;
  if (ports.http) {
    http = BBOX_TRY(serve_http(loop_, *ports.http,
                               [this](std::string_view target) { return respond(target); }));
  }
  loop_.on_reload_signal([&] { reload(http.get()); });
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
  log_changes(now.instant);
  return output.next_step;
}

Result<void> Host::follow_config() {
  const std::vector<const msp::Node*> orderers = config_.get()->orderers();
  const bool alone = orderers.size() == 1 && orderers.front()->key == identity_.key();
  // One link is no proof that all is well: the orderer at its other end may be a liar.
  const bool adrift = settings_.find_newer_config &&
                      ((!alone && mesh_.linked_orderers() == 0) || !service_.health());
  if (config_.update(service_.machine.config(),
                     adrift ? settings_.find_newer_config(config_.get()) : nullptr))
    next_key_check_ = {};

  // Again from time to time: the operator may put the new key in place only afterwards.
  const Instant now = Now::read().instant;
  if (now < next_key_check_) return {};
  next_key_check_ = now + 1s;
  return follow_key(now);
}

Result<void> Host::follow_key(Instant now) {
  if (!next_key_) {
    const auto key = settings_.key_file.next_after(identity_.key(), config_.newest());
    if (!key) return {};
    log::info("changing to the new key {}", key->public_key().hex());
    next_key_ = {*key, {identity_.key(), config_.newest().sequence}};
    BBOX_TRY(service_.machine.rekey({*key, identity_.network()}));
  }
  auto& [key, rotation, on_links] = *next_key_;
  const msp::Config& own = *service_.machine.config();
  if (rotation.links_by_next_key(own, mesh_.linked_orderers(), now) != on_links) {
    on_links = !on_links;
    mesh_.rekey(on_links ? key : identity_.private_key());
  }
  if (!rotation.is_final(own)) return {};
  settings_.key_file.change_to(key.public_key());
  identity_ = {key, identity_.network()};
  next_key_.reset();
  return {};
}

void Host::reload(HttpServer* http) const {
  const auto ports = settings_.reload ? settings_.reload() : settings_.ports;
  Result<void> done = ports ? Result<void>() : ports.error();
  const auto wanted = ports ? ports->http : std::nullopt;
  if (wanted && http != nullptr) done = http->reload(*wanted);
  if (done) return log::info("reloaded the log level and the HTTP certificate");
  log::error("cannot reload, and goes on as before: {}", done.error().message);
}

// Only what lasts from one check to the next, and once for as long as only its numbers change.
void Host::log_changes(Instant now) {
  if (now < next_log_check_) return;
  next_log_check_ = now + 1s;
  std::vector<std::string> lines = service_.condition().warnings;
  if (const auto health = service_.health(); !health)
    lines.push_back("unhealthy: " + health.error().message);
  std::vector<std::string> kinds;
  for (const std::string& line : lines) {
    std::string& kind = kinds.emplace_back(line);
    std::erase_if(kind, [](char c) { return c >= '0' && c <= '9'; });
    if (std::ranges::count(troubles_, kind) == 0 || std::ranges::count(logged_, kind) != 0)
      continue;
    log::warn("{}", line);
    logged_.push_back(kind);
  }
  if (kinds.empty() && !logged_.empty()) log::info("all is well again");
  std::erase_if(logged_,
                [&](const std::string& kind) { return std::ranges::count(kinds, kind) == 0; });
  troubles_ = std::move(kinds);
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
    if (response.more || response.pending)
      response = Response::problem(400, "a stream or a series is served only over HTTP");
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
  Response response = dispatch(service_.routes, target);
  if (response.status == 500 && log::worth_a_line(++failed_requests_))
    log::error("cannot answer {:.100}: {:.300}", target, response.body);
  return response;
}

}  // namespace bbox::net

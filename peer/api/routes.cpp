#include "peer/api/routes.h"

#include <cmath>

#include <boost/json/value.hpp>

#include "msp/topology.h"
#include "peer/api/assets.h"
#include "peer/api/block_routes.h"
#include "peer/api/event_routes.h"
#include "peer/api/feed_route.h"
#include "peer/api/field_routes.h"
#include "peer/api/receipt_routes.h"
#include "peer/api/sensor_routes.h"
#include "peer/series/series_job.h"

namespace bbox::peer {

namespace json = boost::json;
using net::Request;
using net::Response;

namespace {

Result<Response> get_asset(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kTypes{
      {{".html", "text/html; charset=utf-8"},
       {".js", "text/javascript; charset=utf-8"},
       {".css", "text/css; charset=utf-8"},
       {".svg", "image/svg+xml"},
       {".json", "application/json"}}};
  const std::span<const Asset> all = assets();
  const auto asset = std::ranges::find(all, name, &Asset::name);
  for (const auto& [ending, type] : kTypes) {
    if (asset != all.end() && name.ends_with(ending))
      return Response{200, std::string(asset->bytes), type};
  }
  return fail(Error::not_found, "the console has no file {}", name);
}

Response get_nodes(const Peer& peer) {
  json::array nodes;
  for (const msp::Node& node : peer.ledger().config().nodes) {
    const std::optional<Height> height = peer.height_of(node.id);
    json::object entry{{"name", node.name},
                       {"role", name_of(node.role())},
                       {"linked", &node == peer.self() || peer.reaches(node.id)},
                       {"height", height ? json::value(height->value) : json::value()}};
    if (node.role() == msp::Role::peer) {
      const msp::Config& config = peer.ledger().config();
      const msp::Node* self = peer.self();
      entry["group"] = node.group;
      entry["needs_link"] = self != nullptr && &node != self &&
                            (calls(config, *self, node) || calls(config, node, *self));
    } else {
      entry["leader"] = peer.leader() == node.id;
    }
    nodes.push_back(std::move(entry));
  }
  return Response::json({{"nodes", std::move(nodes)}});
}

Response get_rates(const Peer& peer) {
  const Now now = Now::read();
  json::array rates;
  for (const auto& [at, per_second] : peer.rates().samples()) {
    rates.push_back(
        {{"time", to_rfc3339(now.wall - std::chrono::floor<Milliseconds>(now.instant - at))},
         {"readings_per_s", std::round(10 * per_second) / 10}});
  }
  return Response::json({{"rates", std::move(rates)}});
}

}  // namespace

std::vector<net::Route> routes_of(const Peer& peer) {
  const auto by = [&peer](auto answer) {
    return [&peer, answer](const Request& request) { return answer(peer, request); };
  };
  const auto file = [](std::string_view name) {
    return [name](const Request& /*request*/) { return get_asset(name); };
  };
  std::vector<net::Route> routes{
      {"/", {}, file("index.html")},
      {"/console/{file}", {}, [](const Request& request) { return get_asset(request.subject); }},
      {"/v1/openapi.json", {}, file("openapi.json")},
      {"/v1/nodes", {}, [&peer](const Request& /*request*/) { return get_nodes(peer); }},
      {"/v1/rates", {}, [&peer](const Request& /*request*/) { return get_rates(peer); }},
      {"/v1/heard/{name}", {}, by(get_heard)},
      {"/v1/attestations/{name}", {"index", "version", "height"}, by(get_attestation)}};
  std::ranges::move(routes_of(peer.ledger(), &peer), std::back_inserter(routes));
  return routes;
}

std::vector<net::Route> routes_of(const ledger::Ledger& ledger, const Peer* attester) {
  const auto by = [&ledger](auto answer) {
    return [&ledger, answer](const Request& request) { return answer(ledger, request); };
  };
  const auto receipt = [&ledger, attester](const Request& request) {
    return get_receipt(ledger, attester, request);
  };
  const auto later = [&ledger, threads = std::make_shared<SeriesThreads>()](auto answer) {
    return [&ledger, threads, answer](const Request& request) {
      return answer(ledger, threads, request);
    };
  };
  const std::vector<std::string> event_filters{"after", "sensor", "group", "type"};
  return {{"/v1/config/history", {"before", "limit"}, by(get_config_history)},
          {"/v1/sensors", {"after", "limit", "search", "group", "id", "latest"}, by(get_sensors)},
          {"/v1/sensors/{name}/readings",
           {"after", "limit", "all", "since", "until", "before", "order", "fields"},
           by(get_readings)},
          {"/v1/sensors/{name}/latest", {}, by(get_latest)},
          {"/v1/sensors/{name}/series",
           {"field", "since", "until", "step", "limit", "time"},
           later(get_series)},
          {"/v1/sensors/{name}/statuses", {"since", "until"}, later(get_statuses)},
          {"/v1/sensors/{name}/receipt", {"index", "nth", "rivals"}, receipt},
          {"/v1/sensors/{name}", {}, by(get_sensor)},
          {"/v1/grants", {"after", "group"}, by(get_grants)},
          {"/v1/alarms", {"after", "before", "skip", "limit"}, by(get_alarms)},
          {"/v1/blocks", {"before", "limit"}, by(get_blocks)},
          {"/v1/blocks/{height}", {"full"}, by(get_block)},
          {"/v1/records", {"from"}, by(get_records)},
          {"/v1/transactions/{id}", {}, by(get_transaction)},
          {"/v1/feed", {"after", "sensor", "group", "status", "early"}, by(get_feed)},
          {"/v1/changes", event_filters, by(get_changes)},
          {"/v1/events", event_filters, by(get_events)}};
}

}  // namespace bbox::peer

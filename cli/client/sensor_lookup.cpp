#include "cli/client/sensor_lookup.h"

namespace bbox::cli {

std::string full_name_in(const json::value& sensor) {
  return text_at(sensor, "group") + "/" + text_at(sensor, "name");
}

std::string sensor_route(const std::string& name) {
  return "/v1/sensors/" + net::percent_encode(name);
}

Result<json::value> sensor_details(Session& session, const std::string& name) {
  const msp::Node* peer = BBOX_TRY(session.best_peer());
  return session.ask(*peer, sensor_route(name));
}

Result<void> for_each_sensor(Session& session, const msp::Node& peer, std::string_view from,
                             size_t page_size,
                             const std::function<bool(const json::value&)>& visit) {
  // A bare name sorts just before the sensors that have it.
  return session.for_each(peer,
                          fmt::format("/v1/sensors?after={}&limit={}", net::percent_encode(from),
                                      std::min<size_t>(page_size, 5'000)),
                          "sensors", visit);
}

}  // namespace bbox::cli

#include "cli/client/sensor_lookup.h"

#include "core/crypto/frame.h"
#include "core/hint.h"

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

Result<json::value> sensor_with_chain(Session& session, const ChainKey& public_key) {
  json::value found;
  const auto look = [&](const json::value& sensor) {
    if (text_at(sensor, "public_key") == public_key.hex()) found = sensor;
    return found.is_null();
  };
  const msp::Node& peer = *BBOX_TRY(session.best_peer());
  // A peer of version 1 cannot be asked by id.
  if (!session.for_each(peer, "/v1/sensors?id=" + sensor_id_of(public_key).hex(), "sensors", look))
    BBOX_TRY(for_each_sensor(session, peer, "", SIZE_MAX, look));
  if (found.is_null()) return fail(Error::not_found, "its chain is not enrolled in this network");
  return found;
}

Result<void> check_not_revoked(const json::value& sensor) {
  if (!flag_at(sensor, "revoked")) return {};
  return fail("this chain of {} is revoked, and no peer takes its frames", full_name_in(sensor));
}

std::string renewal_hint(const std::string& name) {
  const std::string stem = name.substr(name.find('/') + 1) + "-";
  int number = 2;
  while (path_exists(stem + std::to_string(number))) ++number;
  return hint::on_network(fmt::format("sensor renew {} --out {}", hint::shell_word(name),
                                      hint::shell_word(stem + std::to_string(number))));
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

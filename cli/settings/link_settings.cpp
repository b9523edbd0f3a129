#include "cli/settings/link_settings.h"

#include "cli/settings/tls_settings.h"

namespace bbox::cli {
namespace {

// Each takes a socket, or a thread.
constexpr size_t kMaxLinks = 256;

Result<std::string> checked_text(const Yaml& value, Result<void> (*check)(const std::string&)) {
  std::string text = BBOX_TRY(value.text());
  BBOX_TRY(value.blame(check(text)));
  return text;
}

Result<Path> existing_path(const Yaml& value) {
  Path file = BBOX_TRY(value.path());
  if (!path_exists(file)) return value.error(fmt::format("there is no file {}", file.string()));
  return file;
}

Result<net::SerialLine> serial_line_in(const Yaml& item) {
  net::SerialLine line;
  if (const auto device = item.path()) {
    line.device = *device;
    return line;
  }
  BBOX_TRY(item.expect_keys({"device", "baud"}));
  line.device = BBOX_TRY(item["device"].path());
  BBOX_TRY(item["baud"].read(line.baud, &Yaml::integer, 1U, UINT32_MAX));
  BBOX_TRY(item["baud"].blame(net::SerialLine::check_baud(line.baud)));
  return line;
}

Result<std::optional<net::ClientTlsFiles>> broker_tls_in(const Yaml& item) {
  // A broker is called only once the peer runs, and a missing file would not stop it then.
  const net::ClientTlsFiles tls = BBOX_TRY(client_tls_in(item, existing_path));
  bool wanted = tls.any();
  BBOX_TRY(item["tls"].read(wanted, &Yaml::flag));
  if (tls.any() && !wanted) return item["tls"].error("it is off, but its files are given");
  return wanted ? std::optional(tls) : std::nullopt;
}

Result<net::MqttSubscription> subscription_in(const Yaml& item) {
  using net::MqttSubscription;
  BBOX_TRY(item.expect_keys({"broker", "topics", "client_id", "username", "password_file", "tls",
                             "ca_file", "certificate_file", "key_file", "payload"}));
  MqttSubscription mqtt;
  mqtt.broker = BBOX_TRY(item["broker"].address());
  for (const Yaml& topic : item["topics"].items())
    mqtt.topics.push_back(BBOX_TRY(checked_text(topic, MqttSubscription::check_topic)));
  if (mqtt.topics.empty()) return item["topics"].error("give at least one");
  BBOX_TRY(item["client_id"].read(mqtt.client_id, checked_text, MqttSubscription::check_text));
  BBOX_TRY(item["username"].read(mqtt.username, checked_text, MqttSubscription::check_text));
  BBOX_TRY(item["password_file"].read(mqtt.password_file, existing_path));
  if (!mqtt.password_file.empty() && mqtt.username.empty())
    return item["password_file"].error("it needs a username");
  if (item["payload"].present())
    mqtt.payload = BBOX_TRY(
        item["payload"].blame(net::PayloadFormat::parse(BBOX_TRY(item["payload"].text()))));
  mqtt.tls = BBOX_TRY(broker_tls_in(item));
  return mqtt;
}

}  // namespace

Result<void> read_links(const Yaml& yaml, peer::Settings& settings) {
  for (const Yaml& item : yaml["udp"].items())
    settings.udp.push_back(BBOX_TRY(item.located(item.address())));
  for (const Yaml& item : yaml["serial"].items()) {
    net::SerialLine line = BBOX_TRY(serial_line_in(item));
    if (std::ranges::count(settings.serial, line.device, &net::SerialLine::device) != 0)
      return item.error(fmt::format("{} is listed twice", line.device.string()));
    settings.serial.push_back(std::move(line));
  }
  for (const Yaml& item : yaml["mqtt"].items()) {
    net::MqttSubscription mqtt = BBOX_TRY(subscription_in(item));
    // The broker would throw each out in turn for the other.
    if (std::ranges::any_of(settings.mqtt, [&](const net::MqttSubscription& other) {
          return other.broker == mqtt.broker && other.client_id == mqtt.client_id;
        })) {
      return item.error("this broker is listed twice; join the topics, or give each a client_id");
    }
    settings.mqtt.push_back(std::move(mqtt));
  }
  const size_t links = settings.udp.size() + settings.serial.size() + settings.mqtt.size();
  if (links == 0) return yaml.error("a peer needs a way to hear sensors: give udp, serial or mqtt");
  if (links > kMaxLinks)
    return yaml.error(fmt::format("udp, serial and mqtt may list {} links in all", kMaxLinks));
  return {};
}

}  // namespace bbox::cli

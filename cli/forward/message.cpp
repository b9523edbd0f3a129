#include "cli/forward/message.h"

#include "cli/forward/line_protocol.h"
#include "core/text/json_text.h"

namespace bbox::cli {
namespace {

// A name has no slash, and may have a wildcard of MQTT.
std::string topic_of(const json::value& item) {
  std::string topic;
  for (const char c : text_at(item, "group") + "/" + text_at(item, "sensor"))
    topic += c == '+' || c == '#' || c == '%' ? fmt::format("%{:02X}", int{c}) : std::string(1, c);
  return topic;
}

}  // namespace

ForwardedMessage MessageFormat::of_reading(const json::value& item,
                                           const fields::Decoded& decoded) const {
  ForwardedMessage message{text_at(item, "id"), topic_of(item), ""};
  if (is_influx) {
    message.text = lines_of_reading(item, decoded, retracts);
    return message;
  }
  json::object object{{"type", text_at(item, "type")}, {"id", message.id}};
  if (text_at(item, "type") == "retraction") {
    // Without the payload, so that nobody takes it for a reading.
    for (const char* key : {"sensor", "group", "index", "status"})
      object[key] = value_at(item, key);
  } else {
    object.insert(item.as_object().begin(), item.as_object().end());
    object.erase("description");
    add_fields(decoded, object);
  }
  message.text = json_text(object);
  return message;
}

ForwardedMessage MessageFormat::of_alarm(const json::value& event) const {
  const json::value& alarm = value_at(event, "data");
  ForwardedMessage message{"alarm-" + text_at(event, "id"), topic_of(alarm) + "/alarm", ""};
  // Chat services show this field. A forger's words are not in it.
  const std::string text =
      fmt::format("bbox alarm: {} at reading {} of {}/{}, in block {}", text_at(alarm, "kind"),
                  number_at(alarm, "index"), text_at(alarm, "group"), text_at(alarm, "sensor"),
                  number_at(alarm, "block"));
  if (is_influx) {
    message.text = line_of_alarm(alarm, message.id, text);
    return message;
  }
  json::object object{{"type", "alarm"}, {"id", message.id}, {"text", text}};
  if (alarm.is_object()) object.insert(alarm.get_object().begin(), alarm.get_object().end());
  message.text = json_text(object);
  return message;
}

}  // namespace bbox::cli

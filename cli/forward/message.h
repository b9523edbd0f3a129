// What is sent for one reading, retraction or alarm.
#pragma once

#include "cli/client/json_fields.h"
#include "core/fields/decoded.h"

namespace bbox::cli {

struct ForwardedMessage {
  // The same each time that it is sent.
  std::string id;
  // Under the prefix, for MQTT.
  std::string topic;
  // One line or more, with no end after the last.
  std::string text;
};

struct MessageFormat {
  bool is_influx = false;
  // A retraction may follow a reading, and the reading may follow that again.
  bool retracts = false;

  // `item` is one of /v1/feed.
  ForwardedMessage of_reading(const json::value& item, const fields::Decoded& decoded) const;
  // `event` is one of /v1/changes.
  ForwardedMessage of_alarm(const json::value& event) const;
};

}  // namespace bbox::cli

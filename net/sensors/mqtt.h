#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/address.h"
#include "net/sensors/payload_format.h"
#include "net/sensors/source.h"
#include "net/tls_files.h"

namespace bbox::net {

// Topics on an MQTT 3.1.1 broker, taken at QoS 1 in a persistent session: the broker keeps what is
// published while this client is away, and each message until this client has it on disk.
struct MqttSubscription {
  // A larger message is discarded.
  static constexpr size_t kMaxMessageSize = 1 << 20;

  static Result<void> check_topic(const std::string& filter);
  // For a user name or a client id.
  static Result<void> check_text(const std::string& text);

  Address broker;
  std::vector<std::string> topics;
  // Names the session, and must be this client's alone.
  std::string client_id;
  std::string username;
  // Holds one line. It is read at each connection, as the files of `tls` are.
  Path password_file;
  // The broker's certificate must be for its host name.
  std::optional<ClientTlsFiles> tls;
  PayloadFormat payload;

  // What earlier runs have left at the broker.
  struct Past {
    bool has_session = false;
    std::vector<std::string> topics;
  };

  std::string name() const { return "mqtt " + broker.text(); }

  // It counts as connected once the broker has these topics, and none of the past's besides.
  Source::Session session(Past past) const;
};

}  // namespace bbox::net

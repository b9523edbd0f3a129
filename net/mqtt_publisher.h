// Publishes at QoS 1, and waits for the broker to acknowledge. It speaks MQTT 5 where it can, since
// only then does a broker say that it has refused a message.
#pragma once

#include <memory>
#include <span>

#include "net/tls_files.h"

namespace bbox::net {

class MqttPublisher {
 public:
  struct Settings {
    Address broker;
    std::string username;
    Path password_file;
    std::optional<ClientTlsFiles> tls;
  };

  struct Message {
    std::string topic;
    ByteView payload;
  };

  // Connects only when it has something to publish.
  static std::unique_ptr<MqttPublisher> make(Settings settings);
  static Result<void> check_topic(const std::string& topic);
  virtual ~MqttPublisher() = default;

  // Gives why the broker will never take one of them, or else nothing. After an error, any of them
  // may have arrived.
  virtual Result<std::optional<std::string>> publish(std::span<const Message> messages) = 0;
};

}  // namespace bbox::net

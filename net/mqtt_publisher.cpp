#include "net/mqtt_publisher.h"

#include <mqtt_protocol.h>

#include "core/strings.h"
#include "net/mqtt_client.h"

namespace bbox::net {
namespace {

class MosquittoPublisher final : public MqttPublisher {
 public:
  explicit MosquittoPublisher(Settings settings) : settings_(std::move(settings)) {}

  Result<std::optional<std::string>> publish(std::span<const Message> messages) override {
    // Nothing keeps an idle connection alive, so a failure on an old one means nothing yet.
    const bool is_old = client_ != nullptr;
    Result<void> done = try_to_publish(messages);
    if (!done && is_old) done = try_to_publish(messages);
    BBOX_TRY(done);
    return refusal_;
  }

 private:
  static constexpr Duration kPatience = 30s;
  static constexpr int kKeepAlive = 60;

  static MosquittoPublisher& from(void* self) { return *static_cast<MosquittoPublisher*>(self); }

  Result<void> try_to_publish(std::span<const Message> messages) {
    refusal_.reset();
    failure_ = {};
    Result<void> done = client_ ? Result<void>() : connect(MQTT_PROTOCOL_V5);
    if (!done && wants_older_protocol_) done = connect(MQTT_PROTOCOL_V311);
    if (done) done = send(messages);
    if (!done) client_.reset();
    return done;
  }

  Result<void> connect(int protocol) {
    wants_older_protocol_ = false;
    failure_ = {};
    client_ = BBOX_TRY(make_mqtt_client(nullptr, /*clean_session=*/true, this));
    mosquitto_int_option(client_.get(), MOSQ_OPT_PROTOCOL_VERSION, protocol);
    mosquitto_int_option(client_.get(), MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_connect_callback_set(client_.get(), [](mosquitto* /*client*/, void* self, int code) {
      from(self).on_connect(code);
    });
    mosquitto_publish_v5_callback_set(
        client_.get(),
        [](mosquitto* /*client*/, void* self, int /*id*/, int code,
           const mosquitto_property* /*properties*/) { from(self).on_answer(code); });
    // Only the log tells what was wrong with TLS.
    mosquitto_log_callback_set(client_.get(),
                               [](mosquitto* /*client*/, void* self, int level, const char* line) {
                                 if (level == MOSQ_LOG_ERR && from(self).failure_)
                                   from(self).failure_ = fail("{}", printable(line));
                               });
    BBOX_TRY(
        set_mqtt_credentials(*client_, settings_.username, settings_.password_file, settings_.tls));
    BBOX_TRY(check(mosquitto_connect(client_.get(), settings_.broker.host.c_str(),
                                     settings_.broker.port, kKeepAlive)));
    unanswered_ = 1;
    return await_answers();
  }

  Result<void> send(std::span<const Message> messages) {
    for (const auto& [topic, payload] : messages) {
      const int code =
          mosquitto_publish(client_.get(), nullptr, topic.c_str(), static_cast<int>(payload.size()),
                            payload.data(), 1, false);
      if (code == MOSQ_ERR_OVERSIZE_PACKET || code == MOSQ_ERR_MALFORMED_UTF8) {
        refusal_ = mosquitto_strerror(code);
        break;
      }
      BBOX_TRY(check(code));
      ++unanswered_;
    }
    return await_answers();
  }

  Result<void> await_answers() {
    for (Instant deadline = Now::read().instant + kPatience; unanswered_ > 0;) {
      const size_t before = unanswered_;
      BBOX_TRY(check(mosquitto_loop(client_.get(), 100, 1)));
      if (unanswered_ < before) deadline = Now::read().instant + kPatience;
      if (Now::read().instant > deadline) return fail("no answer within {}", to_text(kPatience));
    }
    return {};
  }

  Result<void> check(int code) const { return failure_ ? check_mqtt(code) : failure_; }

  void on_connect(int code) {
    wants_older_protocol_ =
        code == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION || code == CONNACK_REFUSED_PROTOCOL_VERSION;
    if (code == 0 || code >= MQTT_RC_UNSPECIFIED) return on_answer(code);
    failure_ = fail("the broker says: {}", mosquitto_connack_string(code));
  }

  // Most refusals, such as "not authorized", last only until someone mends the broker's settings.
  void on_answer(int code) {
    if (unanswered_ > 0) --unanswered_;
    if (code == MQTT_RC_TOPIC_NAME_INVALID || code == MQTT_RC_PAYLOAD_FORMAT_INVALID ||
        code == MQTT_RC_PACKET_TOO_LARGE) {
      refusal_ = mosquitto_reason_string(code);
    } else if (code >= MQTT_RC_UNSPECIFIED) {
      failure_ = fail("the broker says: {}", mosquitto_reason_string(code));
    }
  }

  Settings settings_;
  size_t unanswered_ = 0;
  bool wants_older_protocol_ = false;
  std::optional<std::string> refusal_;
  Result<void> failure_;
  // Last, since its callbacks use the rest.
  MqttClient client_;
};

}  // namespace

std::unique_ptr<MqttPublisher> MqttPublisher::make(Settings settings) {
  return std::make_unique<MosquittoPublisher>(std::move(settings));
}

Result<void> MqttPublisher::check_topic(const std::string& topic) {
  if (mosquitto_validate_utf8(topic.data(), static_cast<int>(topic.size())) == MOSQ_ERR_SUCCESS &&
      mosquitto_pub_topic_check(topic.c_str()) == MOSQ_ERR_SUCCESS)
    return {};
  return fail("\"{}\" cannot start a topic: use text with no +, no # and no control character",
              printable(topic));
}

}  // namespace bbox::net

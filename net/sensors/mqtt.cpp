#include "net/sensors/mqtt.h"

#include <set>

#include <openssl/ssl.h>
#include <poll.h>

#include "core/log.h"
#include "core/strings.h"
#include "net/mqtt_client.h"

namespace bbox::net {
namespace {

constexpr int kAtLeastOnce = 1;
constexpr int kSubscriptionRefused = 0x80;
constexpr int kKeepAliveSeconds = 10;
constexpr Duration kTimeToSubscribe = 10s;
constexpr size_t kMaxMqttText = 65'535;
constexpr size_t kMaxPacketsPerSync = 4'096;
constexpr size_t kMaxStrayTopics = 64;
// A broker that twice within this ends a connection and then takes the next at once has not
// restarted: MQTT 3.1.1 has no other way to say that another client took the id.
constexpr Duration kClashWindow = 60s;

// What one connection leaves to the next.
struct Memory {
  MqttSubscription::Past past;
  // The broker ended the last attempt, which had gone well until then.
  bool thrown_out = false;
  std::optional<Instant> last_thrown_out;
};

// The filters that could have brought this topic, but for those with a plus.
std::vector<std::string> filters_for(const std::string& topic) {
  constexpr size_t kMostLevels = 16;
  std::vector<std::string> filters{topic, topic + "/#", "#"};
  for (size_t at = topic.find('/'); at != std::string::npos && filters.size() < kMostLevels;
       at = topic.find('/', at + 1))
    filters.push_back(topic.substr(0, at + 1) + "#");
  return filters;
}

bool matches(std::string_view filter, const char* topic) {
  if (filter.starts_with("$share/"))
    filter.remove_prefix(filter.find('/', filter.find('/') + 1) + 1);
  if (filter.starts_with("$queue/")) filter.remove_prefix(filter.find('/') + 1);
  bool result = false;
  return mosquitto_topic_matches_sub(std::string(filter).c_str(), topic, &result) !=
             MOSQ_ERR_SUCCESS ||
         result;
}

// One connection. libmosquitto's own loops give up at some errors, and cannot watch a descriptor
// above 1023, so this drives the library by poll. The library queues a message's PUBACK as it reads
// it. Told that it is threaded, it writes only when asked to, which is after the sync.
class MqttSession {
 public:
  MqttSession(const MqttSubscription& settings, const Source::Sink& sink, Memory& memory)
      : settings_(settings), sink_(sink), memory_(memory) {}

  Result<void> run() {
    was_thrown_out_ = std::exchange(memory_.thrown_out, false);
    client_ =
        BBOX_TRY(make_mqtt_client(settings_.client_id.c_str(), /*clean_session=*/false, this));
    BBOX_TRY(check(mosquitto_threaded_set(client_.get(), true)));
    set_callbacks();
    BBOX_TRY(
        set_mqtt_credentials(*client_, settings_.username, settings_.password_file, settings_.tls));
    BBOX_TRY(check(mosquitto_connect(client_.get(), settings_.broker.host.c_str(),
                                     settings_.broker.port, kKeepAliveSeconds)));

    const Instant deadline = Now::read().instant + kTimeToSubscribe;
    while (subscribed_ || Now::read().instant < deadline) BBOX_TRY(exchange());
    return fail("the broker has not answered in {}", to_text(kTimeToSubscribe));
  }

 private:
  static MqttSession& from(void* self) { return *static_cast<MqttSession*>(self); }

  void set_callbacks() {
    mosquitto_connect_with_flags_callback_set(
        client_.get(), [](mosquitto* /*client*/, void* self, int code, int flags) {
          from(self).on_connect(code, /*session_present=*/(flags & 1) != 0);
        });
    mosquitto_subscribe_callback_set(client_.get(), [](mosquitto* /*client*/, void* self,
                                                       int /*id*/, int count, const int* grants) {
      from(self).on_subscribe({grants, static_cast<size_t>(count)});
    });
    mosquitto_unsubscribe_callback_set(client_.get(), [](mosquitto* /*client*/, void* self,
                                                         int /*id*/) { from(self).on_answer(); });
    mosquitto_message_callback_set(
        client_.get(), [](mosquitto* /*client*/, void* self, const mosquitto_message* message) {
          from(self).on_message(*message);
        });
    // Only the log tells what was wrong with TLS.
    mosquitto_log_callback_set(client_.get(),
                               [](mosquitto* /*client*/, void* self, int level, const char* line) {
                                 if (level == MOSQ_LOG_ERR && from(self).first_error_.empty())
                                   from(self).first_error_ = printable(line);
                               });
  }

  Result<void> exchange() {
    const int socket = mosquitto_socket(client_.get());
    const int wanted = POLLIN | (mosquitto_want_write(client_.get()) ? POLLOUT : 0);
    bool readable = has_decrypted() || (BBOX_TRY(sink_.wait(socket, wanted, 1s)) & ~POLLOUT) != 0;
    woken_ = Now::read().instant;
    for (size_t packets = 0; readable && packets < kMaxPacketsPerSync; ++packets) {
      BBOX_TRY(transfer(mosquitto_loop_read(client_.get(), 1)));
      readable = has_decrypted() || BBOX_TRY(sink_.wait(socket, POLLIN, {})) != 0;
    }
    if (mosquitto_want_write(client_.get())) {
      BBOX_TRY(sink_.await_durable());
      BBOX_TRY(transfer(mosquitto_loop_write(client_.get(), 1)));
    }
    if (memory_.last_thrown_out && Now::read().instant - *memory_.last_thrown_out > kClashWindow) {
      memory_.last_thrown_out.reset();
      warn("clash", "");
    }
    return check(mosquitto_loop_misc(client_.get()));
  }

  // One TLS record may hold several packets, and the socket shows nothing of those.
  bool has_decrypted() const {
    const auto* tls = static_cast<const SSL*>(mosquitto_ssl_get(client_.get()));
    return tls != nullptr && SSL_pending(tls) > 0;
  }

  Result<void> transfer(int code) {
    stalled_ = stalled_ || Now::read().instant - woken_ > kKeepAliveSeconds * 1s / 2;
    memory_.thrown_out = code != MOSQ_ERR_SUCCESS && subscribed_ && !stalled_;
    return check(code);
  }

  // An empty text ends the warning.
  void warn(std::string_view kind, const std::string& text) const {
    sink_.report([&](Source::Status& status) {
      status.warnings.erase(kind);
      if (!text.empty()) status.warnings[kind] = text;
    });
  }

  Result<void> check(int code) const {
    if (!refusal_) return refusal_;
    if (code != MOSQ_ERR_SUCCESS && !first_error_.empty()) return fail("{}", first_error_);
    return check_mqtt(code);
  }

  void on_connect(int code, bool session_present) {
    if (code != 0) {
      refusal_ = fail("the broker says: {}", mosquitto_connack_string(code));
      return;
    }
    if (memory_.past.has_session && !session_present) report_lost_session();
    if (was_thrown_out_ && std::exchange(memory_.last_thrown_out, Now::read().instant)) {
      warn("clash",
           fmt::format("the broker keeps dropping this connection, most likely because "
                       "another client has the client id \"{}\" too; give each its own client_id",
                       settings_.client_id));
    }
    std::vector<std::string> topics = settings_.topics;
    std::vector<char*> filters;
    filters.reserve(topics.size());
    for (std::string& topic : topics) filters.push_back(topic.data());
    refusal_ =
        check(mosquitto_subscribe_multiple(client_.get(), nullptr, static_cast<int>(filters.size()),
                                           filters.data(), kAtLeastOnce, 0, nullptr));
  }

  void report_lost_session() {
    memory_.past.has_session = false;
    sink_.report([](Source::Status& status) { ++status.lost_sessions; });
    log::warn(
        "{} has lost this peer's session, and with it any frames that were published meanwhile; "
        "turn on the broker's persistence, and let its sessions outlast an outage",
        sink_.name());
  }

  void unsubscribe(const std::string& filter) {
    if (std::ranges::count(settings_.topics, filter) == 0 &&
        mosquitto_unsubscribe(client_.get(), nullptr, filter.c_str()) == MOSQ_ERR_SUCCESS)
      ++unanswered_;
  }

  void on_answer() {
    if (--unanswered_ > 0 || std::exchange(subscribed_, true)) return;
    memory_.past = {.has_session = true, .topics = {}};
    sink_.connected();
  }

  void on_subscribe(std::span<const int> grants) {
    std::vector<std::string> refused;
    std::vector<std::string> unqueued;
    for (size_t i = 0; i < settings_.topics.size(); ++i) {
      if (i >= grants.size() || grants[i] == kSubscriptionRefused)
        refused.push_back(settings_.topics[i]);
      if (i < grants.size() && grants[i] == 0) unqueued.push_back(settings_.topics[i]);
    }
    if (refused.size() == settings_.topics.size()) {
      refusal_ = fail("the broker refuses a subscription to {}", join(refused, ", "));
      return;
    }
    // The other topics' frames are no less worth having.
    if (!refused.empty())
      log::warn("{} refuses a subscription to {}", sink_.name(), join(refused, ", "));
    warn("qos", unqueued.empty() ? ""
                                 : fmt::format("the broker grants only QoS 0 for {}, so what is "
                                               "published there while this peer is away is lost",
                                               join(unqueued, ", ")));
    // Only now, so that no message falls between an old filter and its successor.
    for (const std::string& topic : memory_.past.topics) unsubscribe(topic);
    on_answer();
  }

  void on_message(const mosquitto_message& message) {
    const ByteView payload(static_cast<const char*>(message.payload),
                           static_cast<size_t>(message.payloadlen));
    leave_if_stray(message.topic);
    if (payload.size() > MqttSubscription::kMaxMessageSize) return sink_.discard(payload.size());
    auto frames = settings_.payload.frames_in(message.topic, payload);
    if (frames && frames->has_value())
      return sink_.deliver(std::move(*frames).value_or(""), message.qos > 0);
    uint64_t count = 0;
    sink_.report([&](Source::Status& status) {
      ++status.messages;
      count = ++(frames ? status.skipped_messages : status.undecodable_messages);
    });
    if (!log::worth_a_line(count)) return;
    const std::string topic = printable(std::string_view(message.topic).substr(0, 200));
    if (frames) {
      log::info("{}: skipped a message on {} that carries no frames ({} so far)", sink_.name(),
                topic, count);
    } else {
      log::warn("{}: cannot read a message on {} ({} so far): {}", sink_.name(), topic, count,
                frames.error().message);
    }
  }

  // Software of version 1 kept no record of its topics, and neither has a new data folder.
  void leave_if_stray(const char* topic) {
    const auto covers = [&](const std::string& filter) { return matches(filter, topic); };
    if (std::ranges::any_of(settings_.topics, covers) || strays_.size() == kMaxStrayTopics ||
        !strays_.insert(topic).second)
      return;
    log::info("{}: unsubscribing from {}, which is not in the settings", sink_.name(),
              printable(topic));
    for (const std::string& filter : filters_for(topic)) unsubscribe(filter);
  }

  const MqttSubscription& settings_;
  const Source::Sink& sink_;
  Memory& memory_;
  std::set<std::string> strays_;
  // The subscription, and each unsubscription.
  int unanswered_ = 1;
  bool was_thrown_out_ = false;
  // It has kept the broker waiting for so long that the broker may hang up.
  bool stalled_ = false;
  Instant woken_;
  Result<void> refusal_;
  std::string first_error_;
  bool subscribed_ = false;
  MqttClient client_;
};

}  // namespace

Result<void> MqttSubscription::check_text(const std::string& text) {
  if (text.size() > kMaxMqttText ||
      mosquitto_validate_utf8(text.data(), static_cast<int>(text.size())) != MOSQ_ERR_SUCCESS) {
    return fail("expected at most {} bytes of text with no control character", kMaxMqttText);
  }
  return {};
}

Result<void> MqttSubscription::check_topic(const std::string& filter) {
  BBOX_TRY(check_text(filter));
  if (mosquitto_sub_topic_check(filter.c_str()) != MOSQ_ERR_SUCCESS) {
    return fail(
        "\"{}\" is not a topic filter: + and # each fill a whole level, and # only the last",
        filter);
  }
  return {};
}

Source::Session MqttSubscription::session(Past past) const {
  return [settings = *this,
          memory = Memory{std::move(past), false, {}}](const Source::Sink& sink) mutable {
    return MqttSession(settings, sink, memory).run();
  };
}

}  // namespace bbox::net

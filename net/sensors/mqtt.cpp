#include "net/sensors/mqtt.h"

#include <cerrno>

#include <mosquitto.h>
#include <openssl/x509.h>
#include <poll.h>

#include "core/log.h"
#include "core/owned.h"
#include "core/strings.h"
#include "core/text/encoding.h"

namespace bbox::net {
namespace {

constexpr int kAtLeastOnce = 1;
constexpr int kSubscriptionRefused = 0x80;
constexpr int kKeepAliveSeconds = 10;
constexpr Duration kTimeToSubscribe = 10s;
constexpr size_t kMaxMqttText = 65'535;

Result<std::string> read_password(const Path& file) {
  std::string password = BBOX_TRY(read_text_file(file, kMaxMqttText));
  while (password.ends_with('\n')) password.pop_back();
  if (password.empty() || password.find_first_of(ByteView("\n\0", 2)) != std::string::npos)
    return fail("{} must hold the password alone, on one line", file.string());
  return password;
}

const char* or_null(const Path& file) { return file.empty() ? nullptr : file.c_str(); }

// One connection. libmosquitto's own loops give up at some errors, and cannot watch a descriptor
// above 1023, so this drives the library by poll.
class MqttSession {
 public:
  MqttSession(const MqttSubscription& settings, const Source::Sink& sink)
      : settings_(settings), sink_(sink) {}

  Result<void> run() {
    static const int initialised = mosquitto_lib_init();
    BBOX_TRY(check(initialised));
    client_.reset(mosquitto_new(settings_.client_id.c_str(), /*clean_session=*/false, this));
    if (!client_) return fail("cannot make a client: {}", system_message(errno));
    set_callbacks();
    BBOX_TRY(set_credentials());
    if (settings_.tls) BBOX_TRY(set_tls(*settings_.tls));
    BBOX_TRY(check(mosquitto_connect(client_.get(), settings_.broker.host.c_str(),
                                     settings_.broker.port, kKeepAliveSeconds)));

    const Instant deadline = Now::read().instant + kTimeToSubscribe;
    while (subscribed_ || Now::read().instant < deadline) BBOX_TRY(exchange());
    return fail("the broker has not answered in {}", to_text(kTimeToSubscribe));
  }

 private:
  static MqttSession& from(void* self) { return *static_cast<MqttSession*>(self); }

  void set_callbacks() {
    mosquitto_connect_callback_set(client_.get(), [](mosquitto* /*client*/, void* self, int code) {
      from(self).on_connect(code);
    });
    mosquitto_subscribe_callback_set(client_.get(), [](mosquitto* /*client*/, void* self,
                                                       int /*id*/, int count, const int* grants) {
      from(self).on_subscribe({grants, static_cast<size_t>(count)});
    });
    mosquitto_message_callback_set(
        client_.get(), [](mosquitto* /*client*/, void* self, const mosquitto_message* message) {
          from(self).on_message({static_cast<const char*>(message->payload),
                                 static_cast<size_t>(message->payloadlen)});
        });
    // Only the log tells what was wrong with TLS.
    mosquitto_log_callback_set(client_.get(),
                               [](mosquitto* /*client*/, void* self, int level, const char* line) {
                                 if (level == MOSQ_LOG_ERR && from(self).first_error_.empty())
                                   from(self).first_error_ = printable(line);
                               });
  }

  Result<void> set_credentials() {
    if (settings_.username.empty()) return {};
    const std::string password =
        settings_.password_file.empty() ? "" : BBOX_TRY(read_password(settings_.password_file));
    return check(mosquitto_username_pw_set(client_.get(), settings_.username.c_str(),
                                           password.empty() ? nullptr : password.c_str()));
  }

  Result<void> set_tls(const ClientTlsFiles& tls) {
    const Path ca = tls.ca ? tls.ca->value : Path();
    const auto [certificate, key] = tls.key_pair.value_or(KeyPairFiles());
    // The library would say "invalid arguments" of a file that it cannot open.
    for (const Path& file : {ca, certificate.value, key.value}) {
      if (!file.empty()) BBOX_TRY(read_pem(file));
    }
    const auto never_prompt = [](char* /*buffer*/, int /*size*/, int /*writing*/,
                                 void* /*client*/) { return 0; };
    return check(mosquitto_tls_set(client_.get(), or_null(ca),
                                   ca.empty() ? X509_get_default_cert_dir() : nullptr,
                                   or_null(certificate.value), or_null(key.value), never_prompt));
  }

  Result<void> exchange() {
    const int wanted = POLLIN | (mosquitto_want_write(client_.get()) ? POLLOUT : 0);
    const int events = BBOX_TRY(sink_.wait(mosquitto_socket(client_.get()), wanted, 1s));
    if ((events & ~POLLOUT) != 0) BBOX_TRY(check(mosquitto_loop_read(client_.get(), 1)));
    if ((events & POLLOUT) != 0) BBOX_TRY(check(mosquitto_loop_write(client_.get(), 1)));
    return check(mosquitto_loop_misc(client_.get()));
  }

  Result<void> check(int code) const {
    const int number = errno;
    if (!refusal_) return refusal_;
    if (code == MOSQ_ERR_SUCCESS) return {};
    if (!first_error_.empty()) return fail("{}", first_error_);
    return fail("{}", code == MOSQ_ERR_ERRNO ? system_message(number) : mosquitto_strerror(code));
  }

  void on_connect(int code) {
    if (code != 0) {
      refusal_ = fail("the broker says: {}", mosquitto_connack_string(code));
      return;
    }
    std::vector<std::string> topics = settings_.topics;
    std::vector<char*> filters;
    filters.reserve(topics.size());
    for (std::string& topic : topics) filters.push_back(topic.data());
    refusal_ =
        check(mosquitto_subscribe_multiple(client_.get(), nullptr, static_cast<int>(filters.size()),
                                           filters.data(), kAtLeastOnce, 0, nullptr));
  }

  void on_subscribe(std::span<const int> grants) {
    std::vector<std::string> refused;
    for (size_t i = 0; i < settings_.topics.size(); ++i) {
      if (i >= grants.size() || grants[i] == kSubscriptionRefused)
        refused.push_back(settings_.topics[i]);
    }
    if (refused.size() == settings_.topics.size()) {
      refusal_ = fail("the broker refuses a subscription to {}", join(refused, ", "));
      return;
    }
    // The other topics' frames are no less worth having.
    if (!refused.empty())
      log::warn("{} refuses a subscription to {}", sink_.name(), join(refused, ", "));
    if (!std::exchange(subscribed_, true)) sink_.connected();
  }

  void on_message(ByteView payload) const {
    if (payload.size() > MqttSubscription::kMaxMessageSize) {
      sink_.discard(payload.size());
    } else {
      sink_.deliver(Bytes(payload));
    }
  }

  const MqttSubscription& settings_;
  const Source::Sink& sink_;
  Result<void> refusal_;
  std::string first_error_;
  bool subscribed_ = false;
  Owned<mosquitto, mosquitto_destroy> client_;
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

Result<void> MqttSubscription::listen(const Source::Sink& sink) const {
  return MqttSession(*this, sink).run();
}

}  // namespace bbox::net

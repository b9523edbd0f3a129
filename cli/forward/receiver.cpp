#include "cli/forward/receiver.h"

#include "core/fields/time_reader.h"
#include "core/strings.h"
#include "net/mqtt_publisher.h"

namespace bbox::cli {
namespace {

constexpr size_t kUsualBatch = 5'000;

class HttpReceiver final : public ForwardReceiver {
 public:
  HttpReceiver(const ForwardSettings& settings, std::unique_ptr<net::HttpClient> client)
      : settings_(settings), client_(std::move(client)) {}

  size_t batch_size() const override { return is_webhook() ? 1 : kUsualBatch; }

  Delivery deliver(std::span<const ForwardedMessage> messages) override {
    const auto answer = post(messages);
    if (!answer) return {Delivery::Outcome::failed, answer.error().message};
    const uint16_t status = answer->status;
    if (status >= 200 && status < 300) return {};
    // Any other status, such as 401 or 404, says nothing against the messages.
    const bool is_refusal = status == 400 || status == 413 || status == 422;
    const std::string_view body = answer->body;
    return {is_refusal ? Delivery::Outcome::refused : Delivery::Outcome::failed,
            fmt::format("status {}{}{}", status, body.empty() ? "" : ": ",
                        printable(body.substr(0, std::min<size_t>(body.find('\n'), 300)))),
            parse_retry_after(answer->retry_after, Now::read().wall)};
  }

  Result<std::string> authorization() const {
    if (!settings_.authorization_file.empty()) {
      const std::string value(trim(BBOX_TRY(read_secret(settings_.authorization_file))));
      return value.find(' ') == std::string::npos ? "Bearer " + value : value;
    }
    if (settings_.username.empty()) return std::string();
    const Path& file = settings_.password_file;
    return "Basic " +
           to_base64(settings_.username + ":" + (file.empty() ? "" : BBOX_TRY(read_secret(file))));
  }

 private:
  // It takes one JSON object at a time.
  bool is_webhook() const { return settings_.alarms && settings_.format == "jsonl"; }

  Result<net::HttpClient::Answer> post(std::span<const ForwardedMessage> messages) {
    std::string body;
    for (const ForwardedMessage& message : messages) body.append(message.text) += '\n';
    std::string_view type = is_webhook() ? "application/json" : "application/x-ndjson";
    if (settings_.format == "influx") type = "text/plain; charset=utf-8";
    const std::string credentials = BBOX_TRY(authorization());
    return client_->call({settings_.to.path, credentials, type, body});
  }

  const ForwardSettings& settings_;
  std::unique_ptr<net::HttpClient> client_;
};

class MqttReceiver final : public ForwardReceiver {
 public:
  MqttReceiver(std::string prefix, std::unique_ptr<net::MqttPublisher> publisher)
      : prefix_(std::move(prefix)), publisher_(std::move(publisher)) {}

  size_t batch_size() const override { return kUsualBatch; }

  Delivery deliver(std::span<const ForwardedMessage> messages) override {
    std::vector<net::MqttPublisher::Message> outgoing;
    outgoing.reserve(messages.size());
    for (const ForwardedMessage& message : messages)
      outgoing.push_back({prefix_ + "/" + message.topic, message.text});
    const auto answer = publisher_->publish(outgoing);
    if (!answer) return {Delivery::Outcome::failed, answer.error().message};
    const std::optional<std::string>& refusal = *answer;
    return refusal ? Delivery{Delivery::Outcome::refused, *refusal} : Delivery();
  }

 private:
  std::string prefix_;
  std::unique_ptr<net::MqttPublisher> publisher_;
};

Result<std::unique_ptr<ForwardReceiver>> open_broker(const ForwardSettings& settings) {
  std::string prefix = BBOX_TRY(net::percent_decode(settings.to.path.substr(1), false));
  while (prefix.ends_with('/')) prefix.pop_back();
  if (prefix.empty()) prefix = "bbox";
  if (const auto sound = net::MqttPublisher::check_topic(prefix); !sound)
    return Error{Error::usage, sound.error().message};
  if (!settings.password_file.empty()) BBOX_TRY(read_secret(settings.password_file));
  if (const auto& ca = settings.tls.ca) BBOX_TRY(net::read_pem(ca->value));
  return std::unique_ptr<ForwardReceiver>(std::make_unique<MqttReceiver>(
      std::move(prefix),
      net::MqttPublisher::make(
          {settings.to.address, settings.username, settings.password_file,
           settings.to.has_tls() ? std::optional(settings.tls) : std::nullopt})));
}

}  // namespace

Result<std::unique_ptr<ForwardReceiver>> ForwardReceiver::open(const ForwardSettings& settings) {
  if (settings.to.is_mqtt()) return open_broker(settings);
  auto receiver = std::make_unique<HttpReceiver>(
      settings, BBOX_TRY(net::HttpClient::open(settings.to, settings.tls)));
  BBOX_TRY(receiver->authorization());
  return std::unique_ptr<ForwardReceiver>(std::move(receiver));
}

Duration parse_retry_after(std::string_view header, Timestamp now) {
  constexpr Milliseconds kLongest = 1h;
  if (const auto seconds = parse_unsigned(trim(header)))
    return std::chrono::seconds(std::min<uint64_t>(*seconds, kLongest / 1s));
  const auto time = fields::TimeReader().read(header);
  return time ? std::clamp<Milliseconds>(*time - now, {}, kLongest) : Duration();
}

}  // namespace bbox::cli

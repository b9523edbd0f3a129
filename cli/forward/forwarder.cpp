#include "cli/forward/forwarder.h"

#include <csignal>

#include "cli/forward/feed_reader.h"
#include "cli/forward/receiver.h"
#include "cli/output.h"

namespace bbox::cli {
namespace {

constexpr Duration kIdlePause = 100ms;
// A place with no message before it can wait so long for the disk.
constexpr Duration kIdleSaveInterval = 10s;
// A receiver that has refused so many and never taken one is at fault itself.
constexpr size_t kMostRefusedAtFirst = 16;

class Forwarder {
 public:
  Forwarder(const ForwardSettings& settings, ForwardReceiver& receiver, ForwardState& state)
      : settings_(settings), receiver_(receiver), state_(state) {}

  Result<void> run() {
    const Result<void> outcome = follow();
    const std::string_view noun = settings_.alarms ? "alarm" : "message";
    if (outcome || waiter_.stopped()) {
      say("forwarded {}{}", count_of(taken_, noun),
          set_aside_ > 0 ? fmt::format(", and set {} aside in {}", set_aside_,
                                       state_.set_aside_file().string())
                         : "");
    }
    return waiter_.stopped() && !settings_.once ? Result<void>() : outcome;
  }

 private:
  using Messages = std::span<const ForwardedMessage>;

  Result<void> follow() {
    const std::string start = BBOX_TRY(feed_.connect());
    if (state_.after().empty()) BBOX_TRY(state_.save(start));
    log::info("forwarding to {}, from after block {}", settings_.to.shown(),
              block_of(state_.after()));
    Instant saved = Now::read().instant;
    for (std::string place = state_.after();;) {
      const FeedReader::Page page = BBOX_TRY(feed_.read(place));
      BBOX_TRY(deliver_all(page.messages));
      const bool moved = std::exchange(place, page.end) != page.end;
      const bool done = settings_.once && block_of(place) >= feed_.height_at_start();
      // Until the receiver takes one, it may be to blame itself, and they are to be sent again.
      const bool in_doubt = set_aside_ > 0 && !state_.has_delivered();
      if (done && in_doubt) return refuses_everything();
      const bool is_due =
          !page.messages.empty() || done ||
          (place != state_.after() && Now::read().instant - saved > kIdleSaveInterval);
      if (is_due && !in_doubt) {
        BBOX_TRY(state_.save(place));
        saved = Now::read().instant;
      }
      if (done) return {};
      BBOX_TRY(waiter_.wait(page.up_to_date || !moved ? kIdlePause : Duration()));
    }
  }

  static uint64_t block_of(std::string_view place) {
    return parse_unsigned(place.substr(0, place.find('-'))).value_or(0);
  }

  Result<void> deliver_all(Messages messages) {
    while (!messages.empty()) {
      const Messages batch = messages.first(std::min(messages.size(), receiver_.batch_size()));
      BBOX_TRY(deliver(batch));
      messages = messages.subspan(batch.size());
    }
    for (const auto& [message, reason] : std::exchange(refused_, {})) {
      BBOX_TRY(state_.set_aside(*message, reason));
      if (!log::worth_a_line(++set_aside_)) continue;
      log::warn("{} will not take {} of {}, which is set aside in {} ({} so far): {}",
                settings_.to.shown(), message->id, message->topic, state_.set_aside_file().string(),
                set_aside_, reason);
    }
    return {};
  }

  // Halves what is refused, until it has the messages that are to blame.
  Result<void> deliver(Messages messages) {
    Backoff backoff(waiter_);
    Delivery delivery = receiver_.deliver(messages);
    for (; delivery.outcome == Delivery::Outcome::failed; delivery = receiver_.deliver(messages)) {
      BBOX_TRY(backoff.after(
          fmt::format("cannot deliver to {}: {}", settings_.to.shown(), delivery.reason),
          delivery.retry_after));
    }
    if (backoff.has_failed()) log::info("{} answers again", settings_.to.shown());
    if (delivery.outcome == Delivery::Outcome::taken) {
      taken_ += messages.size();
      state_.note_delivery();
      return {};
    }
    BBOX_TRY(waiter_.wait(delivery.retry_after));
    if (messages.size() > 1) {
      BBOX_TRY(deliver(messages.first(messages.size() / 2)));
      return deliver(messages.subspan(messages.size() / 2));
    }
    refused_.emplace_back(messages.data(), delivery.reason);
    last_refusal_ = delivery.reason;
    if (state_.has_delivered() || set_aside_ + refused_.size() < kMostRefusedAtFirst) return {};
    return refuses_everything();
  }

  Error refuses_everything() const {
    return fail("{} has refused every message so far, with {}; check the URL and the format",
                settings_.to.shown(), last_refusal_);
  }

  const ForwardSettings& settings_;
  ForwardReceiver& receiver_;
  ForwardState& state_;
  Waiter waiter_;
  FeedReader feed_{settings_, state_, waiter_};
  // Of the page that is being delivered, each with the reason.
  std::vector<std::pair<const ForwardedMessage*, std::string>> refused_;
  std::string last_refusal_;
  uint64_t taken_ = 0;
  uint64_t set_aside_ = 0;
};

}  // namespace

Result<void> check_forward(const ForwardSettings& settings) {
  BBOX_TRY(ForwardReceiver::open(settings));
  const QuerySource& source = settings.source;
  for (const Path& file : source.group_key_files) BBOX_TRY(load_group_key(file));
  if (source.reader.peers.empty()) BBOX_TRY(source.access.credentials());
  BBOX_TRY(HttpPeers::open(source.reader));
  return check_writable(std::filesystem::absolute(settings.state).parent_path());
}

Result<void> forward(const ForwardSettings& settings) {
  BBOX_TRY(settings.check());
  // It reads its secrets anew whenever it uses them, so it has nothing to reload.
  for (const int number : {SIGPIPE, SIGHUP}) static_cast<void>(std::signal(number, SIG_IGN));
  const std::unique_ptr<ForwardReceiver> receiver = BBOX_TRY(ForwardReceiver::open(settings));
  ForwardState state =
      BBOX_TRY(ForwardState::open(settings.state, settings.alarms ? "alarms" : "readings"));
  return Forwarder(settings, *receiver, state).run();
}

}  // namespace bbox::cli

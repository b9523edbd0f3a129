#include "cli/forward/feed_reader.h"

#include "core/strings.h"

namespace bbox::cli {
namespace {

constexpr Duration kHealthCheckInterval = 3s;

}  // namespace

Result<std::string> FeedReader::connect() {
  for (Backoff backoff(waiter_);;) {
    auto opened = LedgerQueries::open(settings_.source, settings_.group);
    const auto status = opened ? (*opened)->ask("/v1/status") : opened.error();
    if (!status && status.error().code != Error::unreachable) return status.error();
    if (!status) {
      BBOX_TRY(backoff.after(status.error().message));
      continue;
    }
    BBOX_TRY(state_.check_network(text_at(*status, "network")));
    queries_ = *std::move(opened);
    payloads_ = std::make_unique<PayloadReader>(*queries_);
    height_at_start_ = number_at(*status, "height");
    const uint64_t first_held = number_at(value_at(*status, "storage"), "first_block");
    return std::to_string(settings_.from_now ? height_at_start_
                                             : std::max<uint64_t>(first_held, 1) - 1);
  }
}

// One that is cut off from the others answers, and has nothing new to say.
Result<void> FeedReader::check_peer() {
  const Instant now = Now::read().instant;
  if (checked_peer_ == queries_->name() && now < next_check_) return {};
  const json::value status = BBOX_TRY(queries_->ask("/v1/status"));
  BBOX_TRY(state_.check_network(text_at(status, "network")).within(queries_->name()));
  const bool is_new = std::exchange(checked_peer_, queries_->name()) != queries_->name();
  next_check_ = now + kHealthCheckInterval;
  // Each gets its turn, since all may be unwell and still have blocks to give.
  if (is_new || flag_at(status, "healthy") || queries_->peers() == 1) return {};
  log::warn("{} is unwell, so the next peer is asked: {}", checked_peer_,
            text_at(status, "problem"));
  queries_->move_on();
  return {};
}

Result<FeedReader::Page> FeedReader::read(const std::string& after) {
  size_t refusals = 0;
  for (Backoff backoff(waiter_);;) {
    Result<Page> page = try_to_read(after);
    if (page) return page;
    const Error& error = page.error();
    const bool is_refusal = error.code == Error::gone || error.code == Error::not_found;
    refusals = is_refusal ? refusals + 1 : 0;
    if (refusals >= queries_->peers() && error.code == Error::gone) {
      return fail(
          "{}, and had not all been forwarded; to go on from the first that is left, remove {}",
          error.message, settings_.state.string());
    }
    if (refusals >= queries_->peers()) return error;
    BBOX_TRY(
        backoff.after(fmt::format("cannot read from {}: {}", queries_->name(), error.message)));
    queries_->move_on();
  }
}

Result<FeedReader::Page> FeedReader::try_to_read(const std::string& after) {
  BBOX_TRY(check_peer());
  net::Request request{{"v1", settings_.alarms ? "changes" : "feed"}, {{"after", after}}, ""};
  if (!settings_.sensor.empty()) {
    const bool bare = settings_.sensor.find('/') == std::string::npos && !settings_.group.empty();
    request.query["sensor"] = (bare ? settings_.group + "/" : "") + settings_.sensor;
  }
  if (!settings_.group.empty()) request.query["group"] = settings_.group;
  if (settings_.alarms) request.query["type"] = "alarm";
  if (settings_.early) request.query["early"] = "true";
  if (settings_.statuses.size() == 1)
    request.query["status"] = name_of(*settings_.statuses.begin());

  const json::value answer = BBOX_TRY(queries_->ask(request.with({})));
  Page page{{},
            BBOX_TRY(net::Request::parse(text_at(answer, "next"))).text("after"),
            flag_at(answer, "up_to_date")};
  // The query may have gone to another peer, which has yet to be checked.
  BBOX_TRY(check_peer());
  for (const json::value& event : array_at(answer, "events"))
    page.messages.push_back(format_.of_alarm(event));
  BBOX_TRY(add_readings(answer, page));
  return page;
}

Result<void> FeedReader::add_readings(const json::value& answer, Page& page) {
  // The last is for the sensors that have no description.
  std::vector<Result<fields::Decoder>> decoders;
  for (const json::value& description : array_at(answer, "descriptions"))
    decoders.push_back(fields::Decoder::of(fields::description_from(description)));
  decoders.push_back(fields::Decoder::of({}));
  for (json::value item : array_at(answer, "items")) {
    if (!item.is_object()) return fail("it has sent something other than a reading");
    BBOX_TRY(payloads_->decrypt(item));
    const size_t place =
        value_at(item, "description").is_null() ? SIZE_MAX : number_at(item, "description");
    Result<fields::Decoder>& decoder = decoders[std::min(place, decoders.size() - 1)];
    // One sensor's description is no reason to hold up the rest.
    fields::Decoded nothing;
    if (!decoder) nothing.clear(decoder.error().message);
    if (!decoder && log::worth_a_line(++undecoded_))
      log::warn("{} is sent with no fields: {}", text_at(item, "sensor"), nothing.problem);
    page.messages.push_back(
        format_.of_reading(item, decoder ? decode_reading(*decoder, item) : nothing));
  }
  return {};
}

}  // namespace bbox::cli

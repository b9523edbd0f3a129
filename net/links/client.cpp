#include "net/links/client.h"

namespace bbox::net {
namespace {

constexpr size_t kMaxUnreadMessages = 256;

}  // namespace

Client::Client(const msp::Identity& identity)
    : tls_(identity.private_key(), [](const PublicKey& /*key*/) { return true; }) {}

Client::~Client() {
  if (link_) link_->close();
}

Result<std::unique_ptr<Client>> Client::connect(const msp::Identity& identity,
                                                const Address& address, Duration timeout) {
  auto client = std::make_unique<Client>(identity);
  client->link_ =
      Link::dial({client->loop_, client->tls_, {Party::client, identity.network()}, *client},
                 address, std::nullopt);
  BBOX_TRY(client->insist_on([&] { return client->open_; }, timeout));
  return client;
}

Result<Response> Client::get(std::string_view target, Duration timeout) {
  response_.reset();
  link_->send({Channel::query, target});
  BBOX_TRY(insist_on([&] { return response_.has_value(); }, timeout));
  return std::move(response_).value_or(Response());
}

void Client::send(ByteView message) { link_->send({Channel::protocol, message}); }

Result<std::optional<Bytes>> Client::receive(Duration timeout) {
  if (!BBOX_TRY(wait_for([&] { return !messages_.empty(); }, timeout)))
    return std::optional<Bytes>();
  std::optional<Bytes> message = std::move(messages_.front());
  messages_.pop_front();
  return message;
}

Result<bool> Client::wait_for(const std::function<bool()>& condition, Duration timeout) {
  const Instant deadline = Now::read().instant + timeout;
  while (!condition()) {
    BBOX_TRY(failure_);
    if (Now::read().instant >= deadline) return false;
    loop_.run_until(deadline);
  }
  return true;
}

Result<void> Client::insist_on(const std::function<bool()>& condition, Duration timeout) {
  if (BBOX_TRY(wait_for(condition, timeout))) return {};
  link_->close();
  failure_ = fail(Error::unreachable, "no answer within {} s",
                  std::chrono::duration<double>(timeout).count());
  return failure_;
}

void Client::opened(Link& /*link*/, const PublicKey& key, Party /*party*/) {
  key_ = key;
  open_ = true;
}

void Client::received(Link& link, const Packet& packet) {
  if (packet.channel == Channel::query && packet.message.size() >= sizeof(uint16_t) &&
      body_.size() <= kMaxAnswerSize) {
    body_ += packet.message.substr(sizeof(uint16_t));
    if (const auto status = read_big_endian<uint16_t>(packet.message); status != kMoreFollows)
      response_ = {status, std::exchange(body_, {})};
  } else if (packet.channel == Channel::protocol && messages_.size() < kMaxUnreadMessages) {
    messages_.emplace_back(packet.message);
  } else {
    link.close();
    failure_ = fail("the node sends what it was not asked for");
  }
}

void Client::lost(Link& /*link*/, const Error& cause) { failure_ = cause; }

}  // namespace bbox::net

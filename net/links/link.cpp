#include "net/links/link.h"

#include <boost/asio/post.hpp>
#include <boost/asio/ssl/error.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/write.hpp>
#include <netinet/tcp.h>

#include "net/dialer.h"

namespace bbox::net {
namespace {

namespace asio = boost::asio;

constexpr Duration kBeat = 1s;
constexpr size_t kRecordSize = 16 << 10;
constexpr size_t kIdleBufferSize = 256 << 10;

Error explain(ErrorCode error) {
  if (error == asio::error::eof || error == asio::ssl::error::stream_truncated) {
    return fail(Error::unreachable, "the other side closed the link");
  }
  if (error.category() == asio::error::get_ssl_category()) {
    const int reason = ERR_GET_REASON(static_cast<unsigned long>(error.value()));
    if (reason == SSL_R_CERTIFICATE_VERIFY_FAILED)
      return fail("the other side's key is not in the configuration");
    if (reason == SSL_R_SSLV3_ALERT_BAD_CERTIFICATE)
      return fail("this key is not in the other side's configuration");
  }
  return fail(Error::unreachable, "{}", error.message());
}

class TlsLink final : public Link, public std::enable_shared_from_this<TlsLink> {
  // A completion handler that keeps the link alive, and calls `step` only if all is well.
  template <class Step>
  auto then(Step step) {
    return [this, alive = shared_from_this(), step](ErrorCode error, auto&&... results) -> void {
      if (error) end(explain(error));
      if (!ended_) step(results...);
    };
  }

 public:
  TlsLink(const Context& context, Tcp::socket socket)
      : stream_(std::move(socket), context.tls.new_session()),
        timer_(context.loop.context()),
        greeting_(context.greeting),
        observer_(&context.observer) {}

  void dial(const Address& address, const std::optional<PublicKey>& expected) {
    expected_ = expected;
    beat();
    dialer_.dial(address, then([this] { handshake(asio::ssl::stream_base::client); }));
  }

  void answer() {
    if (ended_) return;
    beat();
    ErrorCode ignored;
    ignored = stream_.next_layer().set_option(Tcp::no_delay(true), ignored);
    handshake(asio::ssl::stream_base::server);
  }

  void send(const Packet& packet) override {
    if (observer_ == nullptr || ended_) return;
    if (packet.message.size() > kMaxMessageSize ||
        queued_.size() + packet.message.size() > kMaxBacklog) {
      end(fail("more waits to be sent than the link may hold"));
      return;
    }
    packet.append_to(queued_);
    write();
  }

  void close() override {
    observer_ = nullptr;
    if (writing_.empty() || !open_) end({});
  }

 private:
  void handshake(asio::ssl::stream_base::handshake_type side) {
    stream_.async_handshake(
        side, then([this] {
          const auto key = Tls::remote_key(stream_.native_handle());
          if (!key || (expected_ && key != expected_)) {
            end(fail("the other side's key is not the one that the configuration gives it"));
            return;
          }
          key_ = *key;
          queued_ = greeting_.encode();
          write();
          read();
        }));
  }

  void read() {
    stream_.async_read_some(asio::buffer(record_), then([this](size_t size) {
                              if (observer_ == nullptr) return;
                              received_.append(record_.data(), size);
                              if (const auto handled = dispatch(); !handled) end(handled.error());
                              if (!ended_) read();
                            }));
  }

  Result<void> dispatch() {
    ByteView stream = received_;
    if (!open_) {
      if (stream.size() < Greeting::kSize) return {};
      const Greeting greeting = BBOX_TRY(Greeting::parse(stream));
      if (greeting.network != greeting_.network)
        return fail("the other side has another genesis block");
      stream.remove_prefix(Greeting::kSize);
      open_ = true;
      observer_->opened(*this, key_, greeting.party);
    }
    silent_ = {};
    while (observer_ != nullptr && !ended_) {
      const auto packet = BBOX_TRY(Packet::take(stream));
      if (!packet) break;
      if (packet->channel != Channel::keepalive) observer_->received(*this, *packet);
    }
    received_.erase(0, received_.size() - stream.size());
    return {};
  }

  void write() {
    if (!writing_.empty() || queued_.empty()) return;
    std::swap(writing_, queued_);
    spoke_ = true;
    // TLS writes a record at a time. Corked, a long message goes out in few segments.
    if (writing_.size() > kRecordSize) cork(true);
    // The error of a failed write is not reported: the read that fails with it has the cause, which
    // may be an alert from the other side.
    asio::async_write(stream_, asio::buffer(writing_),
                      [this, alive = shared_from_this()](ErrorCode error, size_t /*size*/) {
                        if (!error && !ended_) {
                          if (writing_.size() > kRecordSize) cork(false);
                          writing_.clear();
                          write();
                        }
                        if (observer_ == nullptr && (error || writing_.empty())) end({});
                      });
  }

  void cork(bool on) {
    const int value = on ? 1 : 0;
    ::setsockopt(stream_.next_layer().native_handle(), IPPROTO_TCP, TCP_CORK, &value, sizeof value);
  }

  // Silence is counted in beats, so a stall of this process is not blamed on the other side.
  void beat() {
    timer_.expires_after(kBeat);
    timer_.async_wait(then([this] {
      silent_ += kBeat;
      if (silent_ > kTimeout) {
        end(fail(Error::unreachable, "no answer within {} s", kTimeout / 1s));
        return;
      }
      if (!std::exchange(spoke_, false) && open_) {
        for (Bytes* buffer : {&received_, &queued_}) {
          if (buffer->capacity() > kIdleBufferSize && buffer->empty()) buffer->shrink_to_fit();
        }
        send({});
        spoke_ = false;
      }
      beat();
    }));
  }

  void end(Error cause) {
    if (std::exchange(ended_, true)) return;
    dialer_.cancel();
    timer_.cancel();
    asio::post(timer_.get_executor(), [this, alive = shared_from_this(), cause = std::move(cause)] {
      if (observer_ != nullptr) std::exchange(observer_, nullptr)->lost(*this, cause);
    });
  }

  asio::ssl::stream<Tcp::socket> stream_;
  Dialer dialer_{stream_.next_layer()};
  asio::steady_timer timer_;
  Greeting greeting_;
  Observer* observer_;
  std::optional<PublicKey> expected_;
  PublicKey key_;

  std::array<char, kRecordSize> record_{};
  Bytes received_;
  Bytes queued_;
  Bytes writing_;

  bool open_ = false;
  bool ended_ = false;
  bool spoke_ = false;
  Duration silent_{};
};

}  // namespace

std::shared_ptr<Link> Link::dial(const Context& context, const Address& address,
                                 const std::optional<PublicKey>& expected) {
  auto link = std::make_shared<TlsLink>(context, Tcp::socket(context.loop.context()));
  link->dial(address, expected);
  return link;
}

Result<std::unique_ptr<Listener>> Link::listen(
    const Context& context, const Address& address,
    std::function<void(std::shared_ptr<Link>)> accepted) {
  return Acceptor::open(context.loop, address,
                        [context, accepted = std::move(accepted)](Tcp::socket socket) {
                          auto link = std::make_shared<TlsLink>(context, std::move(socket));
                          accepted(link);
                          link->answer();
                        });
}

}  // namespace bbox::net

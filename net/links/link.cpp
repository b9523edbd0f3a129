#include "net/links/link.h"

#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>
#include <sys/socket.h>

#include "net/dialer.h"
#include "net/links/tls_session.h"

namespace bbox::net {
namespace {

namespace asio = boost::asio;

constexpr Duration kBeat = 1s;
constexpr size_t kRecordSize = 16 << 10;
constexpr size_t kLongestRead = 128 << 10;
constexpr size_t kIdleBufferSize = 256 << 10;

Error explain(ErrorCode error) {
  if (error == asio::error::eof) return fail(Error::unreachable, "the other side closed the link");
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
      : socket_(std::move(socket)),
        session_(context.tls),
        timer_(context.loop.context()),
        greeting_(context.greeting),
        observer_(&context.observer) {}

  void dial(const Address& address, const std::optional<PublicKey>& expected) {
    expected_ = expected;
    beat();
    dialer_.dial(address, then([this] {
                   if (const auto begun = session_.connect(); !begun) return end(begun.error());
                   write();
                   read();
                 }));
  }

  void answer() {
    if (ended_) return;
    beat();
    ErrorCode ignored;
    ignored = socket_.set_option(Tcp::no_delay(true), ignored);
    session_.accept();
    read();
  }

  void send(const Packet& packet) override {
    if (observer_ == nullptr || ended_) return;
    if (packet.message.size() > kMaxMessageSize ||
        session_.output().size() + packet.message.size() > kMaxBacklog) {
      end(fail("more waits to be sent than the link may hold"));
      return;
    }
    // The header shares a record with the message's beginning.
    const ByteView front = packet.message.substr(0, kRecordSize - Packet::kHeaderSize);
    Result<void> sent = session_.write(packet.header().append(front));
    if (sent) sent = session_.write(packet.message.substr(front.size()));
    if (!sent) return end(sent.error());
    write();
  }

  void close() override {
    observer_ = nullptr;
    if (writing_.empty() || !open_) end({});
  }

 private:
  void read() {
    socket_.async_read_some(asio::buffer(arriving_), then([this](size_t size) {
                              if (observer_ == nullptr) return;
                              if (const auto taken = take(ByteView(arriving_).substr(0, size));
                                  !taken) {
                                send_alert();
                                return end(taken.error());
                              }
                              if (open_ && size == arriving_.size())
                                arriving_.resize(std::min(2 * size, kLongestRead));
                              if (ended_) return;
                              write();
                              read();
                            }));
  }

  Result<void> take(ByteView bytes) {
    session_.feed(bytes);
    while (observer_ != nullptr && !ended_) {
      if (received_.size() < filled_ + kRecordSize) received_.resize(filled_ + kRecordSize);
      const size_t size = BBOX_TRY(session_.read(std::span(received_).subspan(filled_)));
      if (!key_ && session_.is_established()) BBOX_TRY(greet());
      if (size == 0) break;
      filled_ += size;
      BBOX_TRY(dispatch());
    }
    // TLS may answer the other side by itself.
    if (session_.output().size() > 2 * kMaxBacklog)
      return fail("the other side asks and does not read");
    return {};
  }

  Result<void> greet() {
    key_ = session_.remote_key();
    if (!key_ || (expected_ && key_ != expected_))
      return fail("the other side's key is not the one that the configuration gives it");
    BBOX_TRY(session_.write(greeting_.encode()));
    write();
    return {};
  }

  Result<void> dispatch() {
    ByteView stream(received_.data(), filled_);
    if (!open_) {
      if (!key_ || stream.size() < Greeting::kSize) return {};
      const Greeting greeting = BBOX_TRY(Greeting::parse(stream));
      if (greeting.network != greeting_.network)
        return fail("the other side has another genesis block");
      stream.remove_prefix(Greeting::kSize);
      open_ = true;
      observer_->opened(*this, *key_, greeting.party);
    }
    silent_ = {};
    while (observer_ != nullptr && !ended_) {
      const auto packet = BBOX_TRY(Packet::take(stream));
      if (!packet) break;
      if (packet->channel != Channel::keepalive) observer_->received(*this, *packet);
    }
    if (stream.size() < filled_) std::memmove(received_.data(), stream.data(), stream.size());
    filled_ = stream.size();
    return {};
  }

  void write() {
    if (!writing_.empty() || session_.output().empty()) return;
    std::swap(writing_, session_.output());
    spoke_ = true;
    // The error of a failed write is not reported: the read that fails with it has the cause, which
    // may be an alert from the other side.
    asio::async_write(
        socket_, asio::buffer(writing_),
        [](ErrorCode error, size_t /*size*/) { return error ? 0 : kMaxBacklog; },
        [this, alive = shared_from_this()](ErrorCode error, size_t /*size*/) {
          if (!error && !ended_) {
            writing_.clear();
            write();
          }
          if (observer_ == nullptr && (error || writing_.empty())) end({});
        });
  }

  // It tells the other side why its handshake has failed, if the socket takes it at once.
  void send_alert() {
    const Bytes& alert = session_.output();
    if (!open_)
      ::send(socket_.native_handle(), alert.data(), alert.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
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
        received_.resize(filled_);
        for (Bytes* buffer : {&received_, &session_.output()}) {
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

  Tcp::socket socket_;
  TlsSession session_;
  Dialer dialer_{socket_};
  asio::steady_timer timer_;
  Greeting greeting_;
  Observer* observer_;
  std::optional<PublicKey> expected_;
  // Once the handshake is done.
  std::optional<PublicKey> key_;

  // What the socket gives. It grows on a link that fills it.
  Bytes arriving_ = Bytes(kRecordSize / 4, '\0');
  // Decrypted, up to `filled_`.
  Bytes received_;
  size_t filled_ = 0;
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

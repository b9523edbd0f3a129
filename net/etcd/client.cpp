#include "net/etcd/client.h"

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include "core/log.h"
#include "net/dialer.h"
#include "net/etcd/gateway_json.h"
#include "net/http/stream.h"
#include "net/tls_context.h"

namespace bbox::net {
namespace {

using TlsContext = boost::asio::ssl::context;
using Parser = boost::beast::http::response_parser<boost::beast::http::string_body>;

constexpr const char* kGatewayElsewhere =
    "; this port serves only gRPC, so give the URL in etcd's --listen-client-http-urls";

// A connection to one member, with one call on it at a time.
class Line : public std::enable_shared_from_this<Line> {
  // A completion handler that keeps the line alive, and calls `step` only if all is well.
  auto then(void (Line::*step)()) {
    return [this, alive = shared_from_this(), step](ErrorCode error, auto... /*size*/) -> void {
      if (error) end(error.message() + (meets_only_grpc() ? kGatewayElsewhere : ""));
      if (!closed_) (this->*step)();
    };
  }

 public:
  // Is told of each reply. After one with an error, the line is closed.
  using Listener = std::function<void(pb::EtcdReply)>;

  Line(EventLoop& loop, EtcdEndpoint endpoint, TlsContext& tls)
      : endpoint_(std::move(endpoint)),
        stream_(Tcp::socket(loop.context()), endpoint_.tls ? &tls : nullptr),
        timer_(loop.context()) {}

  bool closed() const { return closed_; }
  bool idle() const { return !closed_ && !listener_; }
  bool watching() const { return watching_; }

  void call(const pb::EtcdRequest& request, Listener listener) {
    const auto [path, body] = gateway_call(request);
    // With this header a member that has no leader says so at once, and ends its watches.
    request_ = fmt::format(
        "POST {} HTTP/1.1\r\nHost: {}\r\nContent-Type: application/json\r\n"
        "Grpc-Metadata-Hasleader: true\r\nContent-Length: {}\r\n\r\n{}",
        path, endpoint_.address.text(), body.size(), body);
    listener_ = std::move(listener);
    watching_ = request.has_watch();
    be_patient();
    if (stream_.socket().is_open()) return write();
    dialer_.dial(endpoint_.address, then(&Line::handshake));
  }

  void close() {
    closed_ = true;
    dialer_.cancel();
  }

 private:
  void handshake() { stream_.async_handshake_with(endpoint_.address.host, then(&Line::write)); }

  void write() {
    parser_ = std::make_unique<Parser>();
    parser_->body_limit(watching_ ? UINT64_MAX : EtcdClient::kMaxAnswerSize);
    stream_.async_write(request_, then(&Line::read));
  }

  void read() {
    buffer_.reserve(64 << 10);
    boost::beast::http::async_read_some(stream_, buffer_, *parser_, then(&Line::digest));
  }

  void digest() {
    std::string& body = parser_->get().body();
    if (watching_ && parser_->is_header_done() && parser_->get().result_int() == 200) {
      // A watch may well be silent. Each line of it is a reply.
      timer_.cancel();
      for (size_t stop = 0; !closed_ && (stop = body.find('\n', scanned_)) != std::string::npos;) {
        pb::EtcdReply reply = gateway_reply(std::string_view(body).substr(0, stop));
        body.erase(0, stop + 1);
        scanned_ = 0;
        reply.error().empty() ? listener_(std::move(reply)) : finish(std::move(reply));
      }
      scanned_ = body.size();
      if (parser_->is_done()) end("it has ended the watch");
    } else if (parser_->is_done()) {
      return finish(explained(gateway_reply(body)));
    } else {
      be_patient();
    }
    if (body.size() > EtcdClient::kMaxAnswerSize) end("its answer is too long");
    if (!closed_) read();
  }

  // The gateway reaches its own member as a client, with the server's certificate. When that is
  // refused, it says only that the connection has failed.
  pb::EtcdReply explained(pb::EtcdReply reply) {
    if (parser_->get().result_int() == 503 && !reply.error().starts_with("etcdserver:") &&
        stream_.is_certified_only_as_server())
      reply.mutable_error()->append(
          "; its certificate lacks client use, which its gateway needs: issue it with "
          "extendedKeyUsage=serverAuth,clientAuth");
    return reply;
  }

  // A port that serves only gRPC opens with a frame of HTTP/2 settings, whatever it is sent.
  bool meets_only_grpc() const {
    constexpr char kSettingsFrame = 4;
    const ByteView start(static_cast<const char*>(buffer_.data().data()), buffer_.size());
    return start.size() >= 9 && start[0] == 0 && start[3] == kSettingsFrame;
  }

  void be_patient() {
    timer_.expires_after(EtcdClient::kTimeout);
    timer_.async_wait([this, alive = shared_from_this()](ErrorCode cancelled) {
      if (!cancelled && listener_ && timer_.expiry() <= std::chrono::steady_clock::now())
        end(fmt::format("no answer within {} s", EtcdClient::kTimeout / 1s));
    });
  }

  void end(const std::string& cause) {
    pb::EtcdReply reply;
    reply.set_error(cause);
    if (!closed_) finish(std::move(reply));
  }

  void finish(pb::EtcdReply reply) {
    timer_.cancel();
    if (!reply.error().empty()) reply.set_error(endpoint_.url() + ": " + reply.error());
    if (!reply.error().empty() || watching_ || !parser_->keep_alive()) close();
    std::exchange(listener_, nullptr)(std::move(reply));
  }

  EtcdEndpoint endpoint_;
  HttpStream stream_;
  Dialer dialer_{stream_.socket()};
  boost::asio::steady_timer timer_;
  std::string request_;
  boost::beast::flat_buffer buffer_;
  std::unique_ptr<Parser> parser_;
  size_t scanned_ = 0;
  Listener listener_;
  bool watching_ = false;
  bool closed_ = false;
};

class Gateway final : public EtcdClient {
 public:
  Gateway(EventLoop& loop, std::vector<EtcdEndpoint> endpoints, Handler handler)
      : loop_(loop), endpoints_(std::move(endpoints)), handler_(std::move(handler)) {}
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;
  ~Gateway() override {
    for (const auto& line : lines_) line->close();
  }

  TlsContext& tls() { return tls_; }

  void send(ByteView bytes) override {
    const auto request = decode<pb::EtcdRequest>(bytes);
    BBOX_CHECK(request.has_value());
    for (const auto& line : lines_) {
      if (request->has_watch() && line->watching()) line->close();
    }
    std::erase_if(lines_, [](const auto& line) { return line->closed(); });
    if (request->has_watch() && !request->watch().has_range()) return;

    auto line = std::ranges::find_if(lines_, &Line::idle);
    if (line == lines_.end()) {
      if (lines_.size() == kMaxConnections) return;
      line = lines_.insert(
          line, std::make_shared<Line>(loop_, endpoints_[turn_ % endpoints_.size()], tls_));
    }
    (*line)->call(*request, [this, id = request->id(), kind = request->kind_case(),
                             turn = turn_](pb::EtcdReply reply) {
      if (kind == pb::EtcdRequest::kCompactTo) return note_compaction(reply);
      if (!reply.error().empty()) move_on(turn, reply.error());
      reply.set_id(id);
      handler_(reply.SerializeAsString());
    });
  }

 private:
  // Calls that fail together move on by one member, not by one each.
  void move_on(size_t turn, const std::string& cause) {
    if (turn != turn_) return;
    if (log::worth_a_line(++turn_ - first_turn_)) log::warn("etcd failed a request: {}", cause);
    for (const auto& line : lines_) {
      if (line->idle()) line->close();
    }
  }

  // Another user of etcd may have compacted further.
  static void note_compaction(const pb::EtcdReply& reply) {
    if (!reply.error().empty() && !reply.error().ends_with("has been compacted"))
      log::warn("cannot compact etcd: {}", reply.error());
  }

  EventLoop& loop_;
  std::vector<EtcdEndpoint> endpoints_;
  Handler handler_;
  TlsContext tls_{TlsContext::tls_client};
  std::vector<std::shared_ptr<Line>> lines_;
  // Orderers spread over the members.
  const size_t first_turn_ = random_seed() % endpoints_.size();
  size_t turn_ = first_turn_;
};

}  // namespace

Result<EtcdEndpoint> EtcdEndpoint::parse(std::string_view url) {
  const bool tls = url.starts_with("https://");
  if (!tls && !url.starts_with("http://"))
    return fail("\"{}\" is not an endpoint of etcd; write https://host:port or http://host:port",
                url);
  if (url.ends_with('/') && !url.ends_with("//")) url.remove_suffix(1);
  return EtcdEndpoint{BBOX_TRY(Address::parse(url.substr(url.find("//") + 2))), tls};
}

std::string EtcdEndpoint::url() const { return (tls ? "https://" : "http://") + address.text(); }

Result<std::unique_ptr<EtcdClient>> EtcdClient::open(EventLoop& loop, const EtcdSettings& settings,
                                                     Handler handler) {
  auto gateway = std::make_unique<Gateway>(loop, settings.endpoints, std::move(handler));
  if (std::ranges::any_of(settings.endpoints, &EtcdEndpoint::tls))
    BBOX_TRY(trust_authorities(gateway->tls(), settings.tls.ca));
  if (settings.tls.key_pair) BBOX_TRY(use_key_pair(gateway->tls(), *settings.tls.key_pair));
  return std::unique_ptr<EtcdClient>(std::move(gateway));
}

}  // namespace bbox::net

#include "net/http/server.h"

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>
#include <fmt/chrono.h>
#include <poll.h>

#include "core/strings.h"
#include "net/http/stream.h"
#include "net/tls_context.h"

namespace bbox::net {
namespace {

namespace http = boost::beast::http;
namespace ssl = boost::asio::ssl;

constexpr Duration kStreamPoll = 100ms;
constexpr Duration kStreamBeat = 15s;
constexpr Duration kPendingPoll = 2ms;

struct Server {
  AccessControl access;
  std::shared_ptr<ssl::context> tls;
  Handler handler = nullptr;
  size_t connections = 0;
};

Result<Server> prepare(const HttpSettings& settings) {
  Server server{BBOX_TRY(AccessControl::open(settings)), nullptr};
  if (settings.tls) {
    server.tls = std::make_shared<ssl::context>(ssl::context::tls_server);
    BBOX_TRY(use_key_pair(*server.tls, *settings.tls));
  }
  return server;
}

// No value in it comes from a request.
std::string header_of(const Response& response, bool keep_alive) {
  const auto reason = http::obsolete_reason(http::int_to_status(response.status));
  std::string header = fmt::format(
      "HTTP/1.1 {} {}\r\n"
      "Date: {:%a, %d %b %Y %H:%M:%S} GMT\r\n"
      "Content-Type: {}\r\n"
      "Cache-Control: no-store\r\n"
      "X-Content-Type-Options: nosniff\r\n"
      "Referrer-Policy: no-referrer\r\n"
      "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; "
      "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
      "frame-ancestors 'none'; require-trusted-types-for 'script'\r\n"
      "Connection: {}\r\n",
      response.status, std::string(reason), fmt::gmtime(std::time(nullptr)), response.content_type,
      keep_alive ? "keep-alive" : "close");
  if (!response.more) header += fmt::format("Content-Length: {}\r\n", response.body.size());
  // nginx would otherwise hold events back until its buffer is full.
  if (response.more) header += "X-Accel-Buffering: no\r\n";
  if (!response.download.empty())
    header +=
        fmt::format("Content-Disposition: attachment; filename=\"{}\"\r\n", response.download);
  if (response.status == 405) header += "Allow: GET, HEAD\r\n";
  if (response.status == 401)
    header += "WWW-Authenticate: Basic realm=\"bbox\"\r\nWWW-Authenticate: Bearer\r\n";
  return header + "\r\n";
}

// The authority of a target such as http://host/path, as proxies send it, and the rest. The first
// is empty for a target that is only a path.
std::pair<std::string_view, std::string> split_target(std::string_view target) {
  const size_t mark = target.find("://");
  const std::string scheme = lower_case(target.substr(0, mark));
  if (mark == std::string_view::npos || (scheme != "http" && scheme != "https"))
    return {"", std::string(target)};
  target.remove_prefix(mark + 3);
  const size_t end = std::min(target.find_first_of("/?"), target.size());
  const std::string rest(target.substr(end));
  return {target.substr(0, end), rest.starts_with('/') ? rest : "/" + rest};
}

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Tcp::socket socket, std::shared_ptr<Server> server)
      : server_(std::move(server)),
        tls_(server_->tls),
        stream_(std::move(socket), tls_.get()),
        deadline_(stream_.get_executor()),
        pause_(stream_.get_executor()) {
    ++server_->connections;
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { --server_->connections; }

  void start() {
    if (server_->connections > 2 * HttpLimits::kConnections) return;
    const bool room = server_->connections <= HttpLimits::kConnections;
    close_after(room ? HttpLimits::kTimeout : 1s);
    stream_.async_handshake([self = shared_from_this(), room](ErrorCode error) {
      if (error) return;
      room ? self->read() : self->reply(Response::problem(503, "too many connections"));
    });
  }

 private:
  void read() {
    parser_ = std::make_unique<http::request_parser<http::empty_body>>();
    parser_->header_limit(HttpLimits::kHeaderBytes);
    close_after(HttpLimits::kTimeout);
    http::async_read_header(
        stream_, buffer_, *parser_,
        [self = shared_from_this()](ErrorCode error, size_t /*size*/) { self->answer(error); });
  }

  std::string_view field(const char* name) const {
    const auto value = parser_->get()[name];
    return {value.data(), value.size()};
  }

  std::optional<Response> refusal() const {
    const std::string_view authority = split_target(target()).first;
    return server_->access.refusal(authority.empty() ? field("Host") : authority,
                                   field("Authorization"), Now::read().instant);
  }

  std::string_view target() const {
    const auto value = parser_->get().target();
    return {value.data(), value.size()};
  }

  void answer(ErrorCode error) {
    const auto& request = parser_->get();
    const bool head = request.method() == http::verb::head;
    if (error == http::error::header_limit) {
      reply(Response::problem(
          431, fmt::format("the header is over {} bytes", HttpLimits::kHeaderBytes)));
    } else if (error == http::error::end_of_stream ||
               (error && error.category() != make_error_code(http::error::bad_method).category())) {
      return;
    } else if (error) {
      reply(Response::problem(400, error.message()));
    } else if (auto refused = refusal()) {
      reply(*std::move(refused), false, head);
    } else if (request.method() != http::verb::get && !head) {
      reply(Response::problem(405, "the API is read-only; use GET"));
    } else if (!parser_->is_done()) {
      reply(Response::problem(413, "a request takes no body"), false, head);
    } else {
      std::string path = split_target(target()).second;
      if (const std::string_view last = field("Last-Event-ID"); !last.empty())
        path +=
            (path.find('?') == std::string::npos ? "?after=" : "&after=") + percent_encode(last);
      reply(server_->handler(path), request.keep_alive(), head);
    }
  }

  void reply(Response response, bool keep_alive = false, bool head = false) {
    if (response.pending) return await(std::move(response.pending), keep_alive, head);
    keep_alive = keep_alive && !response.more;
    std::string bytes = header_of(response, keep_alive);
    if (!head) bytes += response.body;
    if (head || !response.more)
      return write(std::move(bytes), keep_alive ? &Connection::read : &Connection::finish);
    more_ = std::move(response.more);
    discard_input();
    write(std::move(bytes), &Connection::send_more);
  }

  // The work is given up with the last copy of `pending`, as when the reader has hung up.
  void await(std::function<std::optional<Response>()> pending, bool keep_alive, bool head) {
    if (auto response = pending()) return reply(*std::move(response), keep_alive, head);
    close_after(HttpLimits::kTimeout);
    pause_.expires_after(kPendingPoll);
    pause_.async_wait([self = shared_from_this(), pending = std::move(pending), keep_alive,
                       head](ErrorCode /*error*/) mutable {
      if (!self->has_hung_up()) self->await(std::move(pending), keep_alive, head);
    });
  }

  bool has_hung_up() {
    pollfd watched{stream_.socket().native_handle(), POLLRDHUP, 0};
    return !stream_.socket().is_open() || ::poll(&watched, 1, 0) > 0;
  }

  void write(std::string bytes, void (Connection::*then)()) {
    output_ = std::move(bytes);
    wrote_ = Now::read().instant;
    close_after(HttpLimits::kTimeout);
    stream_.async_write(output_,
                        [self = shared_from_this(), then](ErrorCode error, size_t /*size*/) {
                          self->output_ = std::string();
                          error ? self->close() : std::invoke(then, *self);
                        });
  }

  // A stream ends with its reader's token.
  void send_more() {
    if (!stream_.socket().is_open()) return;
    auto part = refusal() ? Result<std::string>(Error()) : more_();
    if (!part) return close();
    if (part->empty() && Now::read().instant - wrote_ > kStreamBeat) *part = ":\n\n";
    if (!part->empty()) return write(*std::move(part), &Connection::send_more);
    pause_.expires_after(kStreamPoll);
    pause_.async_wait([self = shared_from_this()](ErrorCode /*error*/) { self->send_more(); });
  }

  // Closing with input unread would reset the connection, and could cost the client the response.
  void finish() {
    close_after(1s);
    stream_.async_finish(
        [self = shared_from_this()](ErrorCode /*error*/) { self->discard_input(); });
  }

  void discard_input() {
    buffer_.clear();
    stream_.async_read_some(buffer_.prepare(HttpLimits::kHeaderBytes),
                            [self = shared_from_this()](ErrorCode error, size_t /*size*/) {
                              error ? self->close() : self->discard_input();
                            });
  }

  void close() {
    ErrorCode ignored;
    ignored = stream_.socket().close(ignored);
  }

  void close_after(Duration timeout) {
    deadline_.expires_after(timeout);
    deadline_.async_wait([weak = weak_from_this()](ErrorCode error) {
      if (const auto self = weak.lock(); self && !error) self->close();
    });
  }

  std::shared_ptr<Server> server_;
  std::shared_ptr<ssl::context> tls_;
  HttpStream stream_;
  boost::asio::steady_timer deadline_;
  boost::asio::steady_timer pause_;
  boost::beast::flat_buffer buffer_;
  std::unique_ptr<http::request_parser<http::empty_body>> parser_;
  std::string output_;
  Instant wrote_;
  std::function<Result<std::string>()> more_;
};

class OpenServer final : public HttpServer {
 public:
  OpenServer(std::shared_ptr<Server> server, Located<Address> address,
             std::unique_ptr<Listener> port)
      : server_(std::move(server)), address_(std::move(address)), port_(std::move(port)) {}

  Result<void> reload(const HttpSettings& settings) override {
    HttpSettings in_place = settings;
    in_place.address = address_;
    Server fresh = BBOX_TRY(prepare(in_place));
    server_->access = std::move(fresh.access);
    server_->tls = std::move(fresh.tls);
    return {};
  }

 private:
  std::shared_ptr<Server> server_;
  Located<Address> address_;
  std::unique_ptr<Listener> port_;
};

}  // namespace

Result<std::unique_ptr<HttpServer>> serve_http(EventLoop& loop, const HttpSettings& settings,
                                               Handler handler) {
  const auto server = std::make_shared<Server>(BBOX_TRY(prepare(settings)));
  server->handler = std::move(handler);
  const auto accept = [server](Tcp::socket socket) {
    std::make_shared<Connection>(std::move(socket), server)->start();
  };
  auto port =
      BBOX_TRY(Acceptor::open(loop, settings.address.value, accept).within(settings.address.place));
  return std::unique_ptr<HttpServer>(
      std::make_unique<OpenServer>(server, settings.address, std::move(port)));
}

Result<void> check_http(const HttpSettings& settings) {
  BBOX_TRY(prepare(settings));
  return {};
}

}  // namespace bbox::net

#include "net/http_server.h"

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include "net/acceptor.h"

namespace bbox::net {
namespace {

namespace http = boost::beast::http;

struct Server {
  Handler handler;
  size_t connections = 0;
};

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Tcp::socket socket, std::shared_ptr<Server> server)
      : socket_(std::move(socket)), timer_(socket_.get_executor()), server_(std::move(server)) {
    ++server_->connections;
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { --server_->connections; }

  void start() {
    if (server_->connections > 2 * HttpLimits::kConnections) return;
    if (server_->connections > HttpLimits::kConnections) {
      reply(Response::problem(503, "too many connections"), false, false);
    } else {
      read();
    }
  }

 private:
  void read() {
    parser_ = std::make_unique<http::request_parser<http::empty_body>>();
    parser_->header_limit(HttpLimits::kHeaderBytes);
    close_after(HttpLimits::kTimeout);
    http::async_read_header(
        socket_, buffer_, *parser_,
        [self = shared_from_this()](ErrorCode error, size_t /*size*/) { self->answer(error); });
  }

  void answer(ErrorCode error) {
    const auto& request = parser_->get();
    const bool head = request.method() == http::verb::head;
    if (error == http::error::header_limit) {
      reply(Response::problem(431,
                              fmt::format("the header is over {} bytes", HttpLimits::kHeaderBytes)),
            false, false);
    } else if (error == http::error::end_of_stream ||
               (error && error.category() != make_error_code(http::error::bad_method).category())) {
      return;
    } else if (error) {
      reply(Response::problem(400, error.message()), false, false);
    } else if (request.method() != http::verb::get && !head) {
      reply(Response::problem(405, "the API is read-only; use GET"), false, false);
    } else if (!parser_->is_done()) {
      reply(Response::problem(413, "a request takes no body"), false, head);
    } else {
      reply(server_->handler({request.target().data(), request.target().size()}),
            request.keep_alive(), head);
    }
  }

  void reply(Response response, bool keep_alive, bool head) {
    response_ = {};
    response_.result(response.status);
    response_.set(http::field::content_type, std::string(response.content_type()));
    response_.set("X-Content-Type-Options", "nosniff");
    if (response.status == 405) response_.set(http::field::allow, "GET, HEAD");
    response_.keep_alive(keep_alive);
    response_.content_length(response.body.size());
    if (!head) response_.body() = std::move(response.body);
    close_after(HttpLimits::kTimeout);
    http::async_write(
        socket_, response_,
        [this, self = shared_from_this(), keep_alive](ErrorCode error, size_t /*size*/) {
          response_ = {};
          if (error) return;
          if (keep_alive) {
            read();
          } else {
            error = socket_.shutdown(Tcp::socket::shutdown_send, error);
            close_after(1s);
            discard_input();
          }
        });
  }

  // Closing with input unread would reset the connection, and could cost the client the response.
  void discard_input() {
    buffer_.clear();
    socket_.async_read_some(buffer_.prepare(HttpLimits::kHeaderBytes),
                            [self = shared_from_this()](ErrorCode error, size_t /*size*/) {
                              if (!error) self->discard_input();
                            });
  }

  void close_after(Duration timeout) {
    timer_.expires_after(timeout);
    timer_.async_wait([weak = weak_from_this()](ErrorCode error) {
      if (const auto self = weak.lock(); self && !error) error = self->socket_.close(error);
    });
  }

  Tcp::socket socket_;
  boost::asio::steady_timer timer_;
  std::shared_ptr<Server> server_;
  boost::beast::flat_buffer buffer_;
  std::unique_ptr<http::request_parser<http::empty_body>> parser_;
  http::response<http::string_body> response_;
};

}  // namespace

Result<std::unique_ptr<Listening>> serve_http(EventLoop& loop, const Address& address,
                                              Handler handler) {
  if (!address.is_loopback()) {
    return fail(
        "{} is not a loopback address, and HTTP without TLS and a reader token is served only "
        "there",
        address.text());
  }
  return Acceptor::open(
      loop, address,
      [server = std::make_shared<Server>(Server{std::move(handler)})](Tcp::socket socket) {
        std::make_shared<Connection>(std::move(socket), server)->start();
      });
}

}  // namespace bbox::net

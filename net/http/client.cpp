#include "net/http/client.h"

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include "net/dialer.h"
#include "net/http/stream.h"
#include "net/tls_context.h"

namespace bbox::net {
namespace {

class BlockingClient final : public HttpClient {
 public:
  explicit BlockingClient(Url url) : url_(std::move(url)) {}

  boost::asio::ssl::context& tls() { return tls_; }

  Result<Answer> call(const Call& call) override {
    std::string request =
        fmt::format("{} {} HTTP/1.1\r\nHost: {}\r\nUser-Agent: bbox\r\n",
                    call.content_type.empty() ? "GET" : "POST", call.target, url_.address.text());
    if (!call.authorization.empty()) request += "Authorization: " + call.authorization + "\r\n";
    if (!call.content_type.empty()) {
      request += fmt::format("Content-Type: {}\r\nContent-Length: {}\r\n", call.content_type,
                             call.body.size());
    }
    request.append("\r\n").append(call.body);

    deadline_ = Now::read().instant + kTimeout;
    // A server closes a connection that has lain idle, so a failure on an old one means nothing
    // yet.
    const bool is_old = stream_ != nullptr;
    Result<Answer> answer = exchange(request);
    if (!answer && is_old && Now::read().instant < deadline_) answer = exchange(request);
    return answer;
  }

 private:
  using Parser = boost::beast::http::response_parser<boost::beast::http::string_body>;

  Result<Answer> exchange(const std::string& request) {
    Result<Answer> answer = try_exchange(request);
    if (!answer) stream_.reset();
    return answer;
  }

  Result<Answer> try_exchange(const std::string& request) {
    if (stream_ == nullptr) BBOX_TRY(connect());
    // A server may refuse a body, and hang up, before it has read all of it.
    const Result<void> written = await([&](auto done) { stream_->async_write(request, done); });
    while (true) {
      Parser parser;
      parser.body_limit(kMaxAnswerSize);
      buffer_.reserve(64 << 10);
      while (!parser.is_done()) {
        const Result<void> read = await([&](auto done) {
          boost::beast::http::async_read_some(*stream_, buffer_, parser, done);
        });
        if (!read) return written ? read.error() : written.error();
      }
      auto& response = parser.get();
      if (response.result_int() < 200) continue;
      if (!written || !response.keep_alive()) stream_.reset();
      return Answer{static_cast<uint16_t>(response.result_int()), std::move(response.body()),
                    std::string(response["Retry-After"])};
    }
  }

  Result<void> connect() {
    buffer_.clear();
    stream_ = std::make_unique<HttpStream>(Tcp::socket(context_), url_.has_tls() ? &tls_ : nullptr);
    dialer_ = std::make_unique<Dialer>(stream_->socket());
    BBOX_TRY(await([&](auto done) { dialer_->dial(url_.address, done); }));
    return await([&](auto done) { stream_->async_handshake_with(url_.address.host, done); });
  }

  // Runs one operation to its end, which comes at the deadline if not before.
  Result<void> await(const auto& start) {
    ErrorCode outcome;
    start([&outcome](ErrorCode error, auto... /*size*/) { outcome = error; });
    context_.restart();
    context_.run_until(deadline_);
    if (!context_.stopped()) {
      dialer_->cancel();
      context_.run();
      return fail(Error::unreachable, "no answer within {}", to_text(kTimeout));
    }
    return outcome ? Result<void>(Error{Error::unreachable, outcome.message()}) : Result<void>();
  }

  Url url_;
  boost::asio::io_context context_;
  boost::asio::ssl::context tls_{boost::asio::ssl::context::tls_client};
  std::unique_ptr<HttpStream> stream_;
  std::unique_ptr<Dialer> dialer_;
  boost::beast::flat_buffer buffer_;
  Instant deadline_;
};

}  // namespace

Result<std::unique_ptr<HttpClient>> HttpClient::open(const Url& url, const ClientTlsFiles& tls) {
  auto client = std::make_unique<BlockingClient>(url);
  if (url.has_tls()) BBOX_TRY(trust_authorities(client->tls(), tls.ca));
  if (tls.key_pair) BBOX_TRY(use_key_pair(client->tls(), *tls.key_pair));
  return std::unique_ptr<HttpClient>(std::move(client));
}

}  // namespace bbox::net

// A TCP stream with TLS or without, so that Beast is compiled for one type. Includes Asio.
#pragma once

#include <optional>

#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/write.hpp>
#include <openssl/x509v3.h>

#include "net/acceptor.h"

namespace bbox::net {

class HttpStream {
 public:
  using executor_type = Tcp::socket::executor_type;

  // `tls` is null for none.
  HttpStream(Tcp::socket socket, boost::asio::ssl::context* tls) : socket_(std::move(socket)) {
    if (tls != nullptr) tls_.emplace(socket_, *tls);
  }
  HttpStream(const HttpStream&) = delete;
  HttpStream& operator=(const HttpStream&) = delete;
  ~HttpStream() = default;

  executor_type get_executor() { return socket_.get_executor(); }
  Tcp::socket& socket() { return socket_; }

  // Whether the other side has shown a certificate that is not good for a client.
  bool is_certified_only_as_server() {
    X509* certificate = tls_ ? SSL_get0_peer_certificate(tls_->native_handle()) : nullptr;
    return certificate != nullptr &&
           (X509_get_extended_key_usage(certificate) & XKU_SSL_CLIENT) == 0;
  }

  void async_handshake(const std::function<void(ErrorCode)>& done) {
    if (!tls_) return done({});
    tls_->async_handshake(boost::asio::ssl::stream_base::server, done);
  }

  // As the client, which takes only a certificate for this name or number.
  void async_handshake_with(const std::string& host, const std::function<void(ErrorCode)>& done) {
    if (!tls_) return done({});
    SSL* session = tls_->native_handle();
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), host.c_str()) != 1) {
      BBOX_CHECK(SSL_set1_host(session, host.c_str()) == 1 &&
                 SSL_set_tlsext_host_name(session, host.c_str()) == 1);
    }
    tls_->async_handshake(boost::asio::ssl::stream_base::client, done);
  }

  template <class Buffers, class Handler>
  void async_read_some(const Buffers& buffers, Handler&& handler) {
    const boost::asio::mutable_buffer first = *boost::asio::buffer_sequence_begin(buffers);
    const Done done = erased(std::forward<Handler>(handler));
    tls_ ? tls_->async_read_some(first, done) : socket_.async_read_some(first, done);
  }

  void async_write(ByteView bytes, const std::function<void(ErrorCode, size_t)>& done) {
    const auto buffer = boost::asio::buffer(bytes.data(), bytes.size());
    tls_ ? boost::asio::async_write(*tls_, buffer, done)
         : boost::asio::async_write(socket_, buffer, done);
  }

  // Says that all has been sent. Under TLS the other side could not otherwise tell that from a cut.
  void async_finish(const std::function<void(ErrorCode)>& done) {
    if (tls_) return tls_->async_shutdown(done);
    ErrorCode error;
    error = socket_.shutdown(Tcp::socket::shutdown_send, error);
    done(error);
  }

 private:
  using Done = std::function<void(ErrorCode, size_t)>;

  template <class Handler>
  static Done erased(Handler&& handler) {
    return [held = std::make_shared<std::decay_t<Handler>>(std::forward<Handler>(handler))](
               ErrorCode error, size_t size) { (*held)(error, size); };
  }

  Tcp::socket socket_;
  std::optional<boost::asio::ssl::stream<Tcp::socket&>> tls_;
};

}  // namespace bbox::net

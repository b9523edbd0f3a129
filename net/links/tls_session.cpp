#include "net/links/tls_session.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

namespace bbox::net {

BIO* TlsSession::new_bio(TlsSession& session) {
  static const BIO_METHOD* const method = [] {
    BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "bbox link");
    BBOX_CHECK(made != nullptr);
    BIO_meth_set_write_ex(made, [](BIO* bio, const char* bytes, size_t size, size_t* written) {
      static_cast<TlsSession*>(BIO_get_data(bio))->output_.append(bytes, *written = size);
      return 1;
    });
    BIO_meth_set_read_ex(made, [](BIO* bio, char* room, size_t size, size_t* read) {
      ByteView& input = static_cast<TlsSession*>(BIO_get_data(bio))->input_;
      input.remove_prefix(*read = input.copy(room, size));
      BIO_clear_retry_flags(bio);
      if (*read == 0) BIO_set_retry_read(bio);
      return *read > 0 ? 1 : 0;
    });
    BIO_meth_set_ctrl(made, [](BIO* /*bio*/, int command, auto /*number*/, void* /*pointer*/) {
      return command == BIO_CTRL_FLUSH ? 1L : 0L;
    });
    return made;
  }();
  BIO* bio = BIO_new(method);
  BBOX_CHECK(bio != nullptr);
  BIO_set_data(bio, &session);
  BIO_set_init(bio, 1);
  return bio;
}

TlsSession::TlsSession(const Tls& tls) : ssl_(tls.new_session()) {
  BIO* bio = new_bio(*this);
  SSL_set_bio(ssl_, bio, bio);
  // An idle link then keeps no buffers.
  SSL_set_mode(ssl_, SSL_MODE_RELEASE_BUFFERS);
}

TlsSession::~TlsSession() { SSL_free(ssl_); }

Result<void> TlsSession::connect() {
  ERR_clear_error();
  return check(SSL_connect(ssl_));
}

void TlsSession::accept() { SSL_set_accept_state(ssl_); }

bool TlsSession::is_established() const { return SSL_is_init_finished(ssl_) == 1; }

Result<size_t> TlsSession::read(std::span<char> room) {
  size_t size = 0;
  if (input_.empty() && SSL_pending(ssl_) == 0) return size;
  // SSL_get_error would blame this call for an error that another has left.
  if (ERR_peek_error() != 0) ERR_clear_error();
  BBOX_TRY(check(SSL_read_ex(ssl_, room.data(), room.size(), &size)));
  return size;
}

Result<void> TlsSession::write(ByteView bytes) {
  size_t written = 0;
  if (bytes.empty() || SSL_write_ex(ssl_, bytes.data(), bytes.size(), &written) == 1) return {};
  ERR_clear_error();
  return fail(Error::unreachable, "the link can no longer be written to");
}

Result<void> TlsSession::check(int status) const {
  const int kind = SSL_get_error(ssl_, status);
  if (kind == SSL_ERROR_NONE || kind == SSL_ERROR_WANT_READ) return {};
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_GET_REASON(code) == SSL_R_CERTIFICATE_VERIFY_FAILED)
    return fail("the other side's key is not in the configuration");
  if (ERR_GET_REASON(code) == SSL_R_SSLV3_ALERT_BAD_CERTIFICATE)
    return fail("this key is not in the other side's configuration");
  const char* reason = ERR_reason_error_string(code);
  return fail(Error::unreachable, "{}",
              reason != nullptr ? reason : "the other side closed the link");
}

}  // namespace bbox::net

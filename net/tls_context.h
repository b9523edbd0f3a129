// Gives an Asio TLS context the certificates and keys in an operator's files. Includes Asio.
#pragma once

#include <boost/asio/ssl/context.hpp>

#include "net/tls_files.h"

namespace bbox::net {

inline Result<void> use_key_pair(boost::asio::ssl::context& context, const KeyPairFiles& files) {
  BBOX_CHECK(SSL_CTX_set_min_proto_version(context.native_handle(), TLS1_2_VERSION) == 1);
  // Without this, OpenSSL would ask the terminal.
  context.set_password_callback([](size_t, auto) { return std::string(); });
  const auto& [certificate, key] = files;
  const std::string chain = BBOX_TRY(read_pem(certificate.value).within(certificate.place));
  const std::string secret = BBOX_TRY(read_pem(key.value).within(key.place));
  boost::system::error_code error;
  if (context.use_certificate_chain(boost::asio::buffer(chain), error))
    return fail("{}: {} is not a certificate in PEM form", certificate.place,
                certificate.value.string());
  if (context.use_private_key(boost::asio::buffer(secret), boost::asio::ssl::context::pem, error) ||
      SSL_CTX_check_private_key(context.native_handle()) != 1) {
    return fail("{}: {} is not the unencrypted key of {}", key.place, key.value.string(),
                certificate.value.string());
  }
  return {};
}

// Those in the file, or else the system's.
inline Result<void> trust_authorities(boost::asio::ssl::context& context,
                                      const std::optional<Located<Path>>& file) {
  BBOX_CHECK(SSL_CTX_set_min_proto_version(context.native_handle(), TLS1_2_VERSION) == 1);
  context.set_verify_mode(boost::asio::ssl::verify_peer);
  if (!file) {
    context.set_default_verify_paths();
    return {};
  }
  const std::string text = BBOX_TRY(read_pem(file->value).within(file->place));
  // An intermediate authority in the file is trusted for its own sake, as Go and curl do.
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context.native_handle()),
                              X509_V_FLAG_PARTIAL_CHAIN);
  boost::system::error_code error;
  if (context.add_certificate_authority(boost::asio::buffer(text), error) || text.empty())
    return fail("{}: {} is not a certificate in PEM form", file->place, file->value.string());
  return {};
}

}  // namespace bbox::net

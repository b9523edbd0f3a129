#include "net/links/tls.h"

#include <openssl/ssl.h>
#include <openssl/x509.h>

#include "core/owned.h"

namespace bbox::net {
namespace {

Owned<X509, X509_free> certificate_for(const PrivateKey& key) {
  Owned<X509, X509_free> certificate(X509_new());
  X509* native = certificate.get();
  X509_NAME* name = X509_get_subject_name(native);
  BBOX_CHECK(X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, octets("bbox"), 4, -1, 0) == 1 &&
             X509_set_issuer_name(native, name) == 1 &&
             ASN1_INTEGER_set(X509_get_serialNumber(native), 1) == 1 &&
             ASN1_TIME_set(X509_getm_notBefore(native), 0) != nullptr &&
             ASN1_TIME_set_string(X509_getm_notAfter(native), "99991231235959Z") == 1 &&
             X509_set_pubkey(native, key.native()) == 1 &&
             X509_sign(native, key.native(), nullptr) > 0);
  return certificate;
}

std::optional<PublicKey> key_in(const X509* certificate) {
  return certificate == nullptr ? std::nullopt : public_key_of(X509_get0_pubkey(certificate));
}

// Replaces OpenSSL's check of the certificate chain. The handshake itself still proves that the
// other side holds the private key.
int check_pin(X509_STORE_CTX* store, void* pin) {
  const auto key = key_in(X509_STORE_CTX_get0_cert(store));
  if (key && (*static_cast<const Tls::Pin*>(pin))(*key)) return 1;
  X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
  return 0;
}

}  // namespace

Tls::Tls(const PrivateKey& key, Pin accepts)
    : accepts_(std::move(accepts)), context_(SSL_CTX_new(TLS_method())) {
  BBOX_CHECK(context_ != nullptr && SSL_CTX_set_min_proto_version(context_, TLS1_3_VERSION) == 1);
  // The first is the quickest, and as strong as the keys that it rests on.
  BBOX_CHECK(
      SSL_CTX_set_ciphersuites(
          context_, "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256") ==
      1);
  use(key);
  SSL_CTX_set_verify(context_, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  SSL_CTX_set_cert_verify_callback(context_, check_pin, &accepts_);
  // A resumed session would skip the pin, and so outlive a revocation.
  SSL_CTX_set_num_tickets(context_, 0);
  SSL_CTX_set_session_cache_mode(context_, SSL_SESS_CACHE_OFF);
}

Tls::~Tls() { SSL_CTX_free(context_); }

void Tls::use(const PrivateKey& key) {
  BBOX_CHECK(SSL_CTX_use_cert_and_key(context_, certificate_for(key).get(), key.native(), nullptr,
                                      1) == 1);
}

SSL* Tls::new_session() const {
  SSL* session = SSL_new(context_);
  BBOX_CHECK(session != nullptr);
  return session;
}

std::optional<PublicKey> Tls::remote_key(const SSL* session) {
  return key_in(SSL_get0_peer_certificate(session));
}

}  // namespace bbox::net

#include "net/mqtt_client.h"

#include <cerrno>

#include <openssl/x509.h>

namespace bbox::net {
namespace {

const char* or_null(const Path& file) { return file.empty() ? nullptr : file.c_str(); }

Result<void> set_mqtt_tls(mosquitto& client, const ClientTlsFiles& tls) {
  const Path ca = tls.ca ? tls.ca->value : Path();
  const auto [certificate, key] = tls.key_pair.value_or(KeyPairFiles());
  // The library would say "invalid arguments" of a file that it cannot open.
  for (const Path& file : {ca, certificate.value, key.value}) {
    if (!file.empty()) BBOX_TRY(read_pem(file));
  }
  const auto never_prompt = [](char* /*buffer*/, int /*size*/, int /*writing*/, void* /*client*/) {
    return 0;
  };
  return check_mqtt(
      mosquitto_tls_set(&client, or_null(ca), ca.empty() ? X509_get_default_cert_dir() : nullptr,
                        or_null(certificate.value), or_null(key.value), never_prompt));
}

}  // namespace

Result<void> check_mqtt(int code) {
  if (code == MOSQ_ERR_SUCCESS) return {};
  return fail("{}", code == MOSQ_ERR_ERRNO ? system_message(errno) : mosquitto_strerror(code));
}

Result<MqttClient> make_mqtt_client(const char* id, bool clean_session, void* self) {
  static const int initialised = mosquitto_lib_init();
  BBOX_TRY(check_mqtt(initialised));
  MqttClient client(mosquitto_new(id, clean_session, self));
  if (!client) return fail("cannot make a client: {}", system_message(errno));
  return client;
}

Result<void> set_mqtt_credentials(mosquitto& client, const std::string& username,
                                  const Path& password_file,
                                  const std::optional<ClientTlsFiles>& tls) {
  if (!username.empty()) {
    const std::string password = password_file.empty() ? "" : BBOX_TRY(read_secret(password_file));
    BBOX_TRY(check_mqtt(mosquitto_username_pw_set(&client, username.c_str(),
                                                  password.empty() ? nullptr : password.c_str())));
  }
  return tls ? set_mqtt_tls(client, *tls) : Result<void>();
}

}  // namespace bbox::net

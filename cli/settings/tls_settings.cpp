#include "cli/settings/tls_settings.h"

namespace bbox::cli {

Result<std::optional<net::KeyPairFiles>> key_pair_at(const Yaml& certificate, const Yaml& key,
                                                     const PathReader& read) {
  std::optional<net::KeyPairFiles> files;
  if (!certificate.present() && !key.present()) return files;
  files.emplace();
  files->certificate = BBOX_TRY(certificate.located(read(certificate)));
  files->key = BBOX_TRY(key.located(read(key)));
  return files;
}

Result<net::ClientTlsFiles> client_tls_in(const Yaml& mapping, const PathReader& read) {
  net::ClientTlsFiles files;
  if (const Yaml ca = mapping["ca_file"]; ca.present()) files.ca = BBOX_TRY(ca.located(read(ca)));
  files.key_pair = BBOX_TRY(key_pair_at(mapping["certificate_file"], mapping["key_file"], read));
  return files;
}

}  // namespace bbox::cli

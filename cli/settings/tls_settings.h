// The keys that name PEM files, wherever a settings file has them.
#pragma once

#include "net/tls_files.h"

namespace bbox::cli {

// Reads one of those keys, and may insist that its file is there.
using PathReader = std::function<Result<Path>(const Yaml&)>;

// Nothing if neither is given. One without the other is refused.
Result<std::optional<net::KeyPairFiles>> key_pair_at(const Yaml& certificate, const Yaml& key,
                                                     const PathReader& read = &Yaml::path);

// The keys ca_file, certificate_file and key_file of a mapping.
Result<net::ClientTlsFiles> client_tls_in(const Yaml& mapping,
                                          const PathReader& read = &Yaml::path);

}  // namespace bbox::cli

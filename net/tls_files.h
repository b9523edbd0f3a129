// An operator's PEM files, for TLS with parties outside the network: readers, brokers and etcd.
#pragma once

#include <optional>

#include "core/text/encoding.h"
#include "core/text/yaml.h"

namespace bbox::net {

struct KeyPairFiles {
  Located<Path> certificate;
  Located<Path> key;
};

struct ClientTlsFiles {
  // Without one, the system's authorities vouch for the server.
  std::optional<Located<Path>> ca;
  // For a server that asks who the client is.
  std::optional<KeyPairFiles> key_pair;

  bool any() const { return ca || key_pair; }
};

// There is room for a bundle of every public authority.
inline Result<std::string> read_pem(const Path& file) { return read_text_file(file, 16 << 20); }

}  // namespace bbox::net

// Who may use a node's HTTP API.
#pragma once

#include <optional>
#include <vector>

#include "core/text/yaml.h"
#include "core/types.h"
#include "net/http/http.h"
#include "net/tls_files.h"

namespace bbox::net {

struct HttpSettings {
  Located<Address> address;
  std::optional<KeyPairFiles> tls{};
  // One token a line.
  std::optional<Located<Path>> reader_tokens{};
};

class AccessControl {
 public:
  // Refuses an address off loopback that lacks TLS or tokens.
  static Result<AccessControl> open(const HttpSettings& settings);

  // Given two of a request's headers, the answer that turns it away, if any. The file of tokens is
  // read again at most once a second, so that one can be revoked with no restart.
  std::optional<Response> refusal(std::string_view host, std::string_view authorization,
                                  Instant now);

 private:
  std::optional<Path> file_;
  std::vector<Digest> tokens_;
  Instant next_reading_;
};

}  // namespace bbox::net

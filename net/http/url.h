#pragma once

#include "core/address.h"

namespace bbox::net {

struct Url {
  // Takes http, https, mqtt and mqtts, and no user or password.
  static Result<Url> parse(std::string_view text);

  bool is_mqtt() const { return scheme.starts_with("mqtt"); }
  bool has_tls() const { return scheme.ends_with('s'); }
  // Without the path and the query, either of which may be a secret.
  std::string shown() const;

  std::string scheme;
  Address address;
  // With the query. It starts with a slash.
  std::string path;
};

}  // namespace bbox::net

#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/result.h"

namespace bbox {

// "host:port", where the host is a name, an IPv4 address or a bracketed IPv6 address.
struct Address {
  std::string host;
  uint16_t port = 0;

  static Result<Address> parse(std::string_view text);
  std::string text() const;
  bool is_loopback() const;

  friend bool operator==(const Address&, const Address&) = default;
};

}  // namespace bbox

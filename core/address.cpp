#include "core/address.h"

#include <algorithm>
#include <cctype>

#include <arpa/inet.h>

#include "core/strings.h"

namespace bbox {

Result<Address> Address::parse(std::string_view text) {
  constexpr size_t kMaxHostSize = 253;
  const size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  const auto allowed = [&](char c) {
    return std::isalnum(static_cast<uint8_t>(c)) != 0 || c == '.' || c == '-' || c == '_' ||
           (bracketed && (c == ':' || c == '%'));
  };
  if (colon == std::string_view::npos || host.empty() || host.size() > kMaxHostSize ||
      !std::ranges::all_of(host, allowed)) {
    return fail("\"{}\" is not an address; write host:port, like 127.0.0.1:7050 or [::1]:7050",
                text);
  }
  const uint64_t port = parse_unsigned(text.substr(colon + 1)).value_or(0);
  if (port == 0 || port > UINT16_MAX) return fail("the port in \"{}\" must be 1 to 65535", text);
  return Address{std::string(host), static_cast<uint16_t>(port)};
}

std::string Address::text() const {
  return host.find_first_of(":%") == std::string::npos ? fmt::format("{}:{}", host, port)
                                                       : fmt::format("[{}]:{}", host, port);
}

bool Address::is_loopback() const {
  in_addr v4{};
  if (inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
  return host == "localhost" || host == "::1";
}

}  // namespace bbox

#include "net/http/url.h"

#include <algorithm>
#include <map>

#include "core/strings.h"

namespace bbox::net {

Result<Url> Url::parse(std::string_view text) {
  const std::map<std::string, uint16_t> ports{
      {"http", 80}, {"https", 443}, {"mqtt", 1'883}, {"mqtts", 8'883}};
  const size_t mark = text.find("://");
  Url url{lower_case(text.substr(0, mark)), {}, {}};
  if (mark == std::string_view::npos || !ports.contains(url.scheme))
    return fail("a URL starts with http://, https://, mqtt:// or mqtts://");
  text.remove_prefix(mark + 3);
  if (std::ranges::any_of(text, [](char c) { return c <= ' ' || c > '~' || c == '#'; }))
    return fail("in a URL, write a space, a # or any letter beyond ASCII with %, as in %20");
  const size_t end = std::min(text.find_first_of("/?"), text.size());
  std::string host(text.substr(0, end));
  if (host.find('@') != std::string::npos)
    return fail("others can read a password in a URL; put it in a file");
  if (host.ends_with(']') || host.find(':') == std::string::npos)
    host += fmt::format(":{}", ports.at(url.scheme));
  url.address = BBOX_TRY(Address::parse(host));
  url.path = (text.substr(end).starts_with('/') ? "" : "/") + std::string(text.substr(end));
  return url;
}

std::string Url::shown() const { return fmt::format("{}://{}", scheme, address.text()); }

}  // namespace bbox::net

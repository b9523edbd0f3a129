// Requests and responses of the API, whether they travel over HTTP or over a link.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/result.h"
#include "core/time.h"

namespace boost::json {
class object;
class value;
}  // namespace boost::json

namespace bbox::net {

struct Request {
  static constexpr size_t kMaxTargetSize = 4'096;

  // "/v1/sensors/a%20b?limit=5", percent-decoded.
  static Result<Request> parse(std::string_view target);

  Result<uint64_t> number(const std::string& name, uint64_t least, uint64_t most,
                          uint64_t otherwise) const;
  Result<bool> flag(const std::string& name) const;
  Result<Timestamp> time(const std::string& name, Timestamp otherwise) const;
  std::string text(const std::string& name) const;

  // The target of the same request, with these parameters changed.
  std::string with(const std::map<std::string, std::string>& changes) const;

  std::vector<std::string> path;
  std::map<std::string, std::string> query;
  // What stands in the place of its route's {placeholder}.
  std::string subject;
};

struct Response {
  uint16_t status = 200;
  std::string body;
  std::string_view content_type = "application/json";
  // The name under which a browser saves it. Letters, digits, dots and dashes only.
  std::string download{};
  // For a body with no end: gives its next part, which is empty while there is none. It is asked
  // only once the last has been taken, so a slow reader holds up nobody.
  std::function<Result<std::string>()> more = nullptr;

  // For an answer that other threads are working on: is asked again and again until it gives that.
  std::function<std::optional<Response>()> pending = nullptr;

  static Response json(const boost::json::value& value);
  // An RFC 9457 problem document.
  static Response problem(uint16_t status, std::string_view detail);
  // 400 for Error::usage, 404 for Error::not_found, and otherwise 500.
  static Response problem(const Error& error);
};

struct Route {
  // Such as "/v1/blocks/{height}". A placeholder stands for one segment or more.
  std::string_view pattern;
  // If there are any, no others are taken.
  std::vector<std::string> parameters;
  std::function<Result<Response>(const Request&)> answer;
};

// By the first route that fits.
Response dispatch(std::span<const Route> routes, std::string_view target);

using Handler = std::function<Response(std::string_view target)>;

// Escapes all but the unreserved characters of RFC 3986.
std::string percent_encode(std::string_view text);
Result<std::string> percent_decode(std::string_view text, bool plus_is_space);

}  // namespace bbox::net

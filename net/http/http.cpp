#include "net/http/http.h"

#include <algorithm>
#include <cctype>

#include <boost/json/value.hpp>

#include "core/strings.h"
#include "core/text/json_text.h"

namespace bbox::net {
namespace {

std::string_view title_of(uint16_t status) {
  switch (status) {
    case 400:
      return "Bad Request";
    case 401:
      return "Unauthorized";
    case 403:
      return "Forbidden";
    case 404:
      return "Not Found";
    case 405:
      return "Method Not Allowed";
    case 410:
      return "Gone";
    case 413:
      return "Content Too Large";
    case 431:
      return "Request Header Fields Too Large";
    case 503:
      return "Service Unavailable";
    default:
      return "Internal Server Error";
  }
}

// The request's subject, which may be empty, if the pattern fits.
std::optional<std::string> match(std::string_view pattern, std::span<const std::string> path) {
  const std::vector<std::string_view> parts = split(pattern.substr(1), '/');
  const auto hole = std::ranges::find_if(parts, [](auto part) { return part.starts_with('{'); });
  if (hole == parts.end())
    return std::ranges::equal(parts, path) ? std::optional<std::string>("") : std::nullopt;
  const std::span before(parts.begin(), hole);
  const std::span after(std::next(hole), parts.end());
  if (path.size() < parts.size() || !std::ranges::equal(before, path.first(before.size())) ||
      !std::ranges::equal(after, path.last(after.size())))
    return std::nullopt;
  return join(path.subspan(before.size(), path.size() - before.size() - after.size()), "/");
}

Result<Response> answer(std::span<const Route> routes, std::string_view target) {
  Request request = BBOX_TRY(Request::parse(target));
  for (const Route& route : routes) {
    std::optional<std::string> subject = match(route.pattern, request.path);
    if (!subject) continue;
    request.subject = *std::move(subject);
    for (const auto& [name, value] : request.query) {
      if (!route.parameters.empty() && std::ranges::count(route.parameters, name) == 0)
        return fail(Error::usage, "unknown parameter \"{}\"{}", name,
                    suggestion(name, route.parameters));
    }
    return route.answer(request);
  }
  return fail(Error::not_found, "there is no route {}", target.substr(0, target.find('?')));
}

}  // namespace

Result<Request> Request::parse(std::string_view target) {
  if (!target.starts_with('/') || target.size() > kMaxTargetSize) {
    return fail(Error::usage, "the request target must start with / and be at most {} bytes",
                kMaxTargetSize);
  }
  Request request;
  const size_t mark = std::min(target.find('?'), target.size());
  for (const std::string_view segment : split(target.substr(1, mark - 1), '/')) {
    request.path.push_back(BBOX_TRY(percent_decode(segment, false)));
  }
  for (const std::string_view parameter :
       split(target.substr(std::min(mark + 1, target.size())), '&')) {
    if (parameter.empty()) continue;
    const size_t equals = std::min(parameter.find('='), parameter.size());
    const std::string name = BBOX_TRY(percent_decode(parameter.substr(0, equals), true));
    request.query[name] =
        BBOX_TRY(percent_decode(parameter.substr(std::min(equals + 1, parameter.size())), true));
  }
  return request;
}

std::string Request::with(const std::map<std::string, std::string>& changes) const {
  std::string target;
  for (const std::string& segment : path) target += "/" + percent_encode(segment);
  std::map<std::string, std::string> parameters = changes;
  parameters.insert(query.begin(), query.end());
  char separator = '?';
  for (const auto& [name, value] : parameters)
    target += fmt::format("{}{}={}", std::exchange(separator, '&'), name, percent_encode(value));
  return target;
}

Result<Timestamp> Request::time(const std::string& name, Timestamp otherwise) const {
  if (!query.contains(name)) return otherwise;
  auto parsed = parse_rfc3339(query.at(name));
  return parsed ? parsed : Error{Error::usage, parsed.error().within(name).message};
}

std::string Request::text(const std::string& name) const {
  const auto found = query.find(name);
  return found == query.end() ? "" : found->second;
}

Result<uint64_t> Request::number(const std::string& name, uint64_t least, uint64_t most,
                                 uint64_t otherwise) const {
  if (!query.contains(name)) return otherwise;
  const auto value = parse_integer(text(name), least, most);
  return value ? value : fail(Error::usage, "{}: {}", name, value.error().message);
}

Result<bool> Request::flag(const std::string& name) const {
  const std::string value = lower_case(text(name));
  if (!query.contains(name) || value == "false" || value == "0") return false;
  if (value == "true" || value == "1") return true;
  return fail(Error::usage, "{} must be true or false", name);
}

Response Response::json(const boost::json::value& value) { return {200, json_text(value) + "\n"}; }

Response Response::problem(uint16_t status, std::string_view detail) {
  return {status,
          json({{"type", "about:blank"},
                {"title", title_of(status)},
                {"status", status},
                {"detail", printable(detail)}})
              .body,
          "application/problem+json"};
}

Response Response::problem(const Error& error) {
  if (error.code == Error::usage) return problem(400, error.message);
  if (error.code == Error::gone) return problem(410, error.message);
  if (error.code == Error::unavailable) return problem(503, error.message);
  return problem(error.code == Error::not_found ? 404 : 500, error.message);
}

Response dispatch(std::span<const Route> routes, std::string_view target) {
  auto response = answer(routes, target);
  return response ? *std::move(response) : Response::problem(response.error());
}

Result<std::string> percent_decode(std::string_view text, bool plus_is_space) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      decoded.push_back(plus_is_space && text[i] == '+' ? ' ' : text[i]);
      continue;
    }
    const Bytes byte = from_hex(text.substr(i + 1, 2)).value_or("");
    if (byte.empty())
      return fail(Error::usage, "a % in the request target is not followed by two hex digits");
    decoded += byte;
    i += 2;
  }
  return decoded;
}

std::string percent_encode(std::string_view text) {
  std::string encoded;
  for (const char c : text) {
    const auto byte = static_cast<uint8_t>(c);
    const bool plain = std::isalnum(byte) != 0 || c == '-' || c == '.' || c == '_' || c == '~';
    encoded += plain ? std::string(1, c) : fmt::format("%{:02X}", byte);
  }
  return encoded;
}

}  // namespace bbox::net

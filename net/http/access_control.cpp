#include "net/http/access_control.h"

#include "core/crypto/sha256.h"
#include "core/log.h"
#include "core/strings.h"
#include "core/text/encoding.h"

namespace bbox::net {
namespace {

// Only their hashes are compared, so the time that takes says nothing of them.
Result<std::vector<Digest>> read_tokens(const Path& file) {
  constexpr size_t kShortest = 16;
  constexpr std::string_view kBlank = " \t";
  const std::string text = BBOX_TRY(read_text_file(file, 1 << 20));
  std::vector<Digest> tokens;
  size_t number = 0;
  for (std::string_view line : split(text, '\n')) {
    ++number;
    line.remove_prefix(std::min(line.find_first_not_of(kBlank), line.size()));
    line = line.substr(0, line.find_last_not_of(kBlank) + 1);
    if (line.empty() || line.starts_with('#')) continue;
    if (line.size() < kShortest || line.find_first_of(kBlank) != std::string_view::npos) {
      return fail(
          "{}:{}: a token is one word of {} characters or more; openssl rand -hex 16 makes one",
          file.string(), number, kShortest);
    }
    tokens.push_back(sha256({line}));
  }
  return tokens;
}

// A browser sends it as the password of Basic, with any user name.
std::string token_in(std::string_view authorization) {
  const size_t space = std::min(authorization.find(' '), authorization.size());
  const std::string scheme = lower_case(authorization.substr(0, space));
  const std::string_view rest = authorization.substr(authorization.rfind(' ') + 1);
  if (scheme == "bearer") return std::string(rest);
  const Bytes pair = scheme == "basic" ? from_base64(rest).value_or("") : "";
  return pair.substr(pair.find(':') + 1);
}

// Any port, since a tunnel may have changed it. A program that sends no Host is no browser.
bool names_loopback(std::string_view host) {
  const bool has_port = !host.ends_with(']') && host.find(':') != std::string_view::npos;
  const auto address = Address::parse(lower_case(host) + (has_port ? "" : ":80"));
  return host.empty() || (address && address->is_loopback());
}

}  // namespace

Result<AccessControl> AccessControl::open(const HttpSettings& settings) {
  const auto& [address, place] = settings.address;
  if (!address.is_loopback() && (!settings.tls || !settings.reader_tokens)) {
    return fail(
        "{}: {} is not a loopback address, and anywhere else HTTP takes TLS and a reader token; "
        "give "
        "http_certificate, http_key and reader_tokens",
        place, address.text());
  }
  AccessControl access;
  if (const auto& file = settings.reader_tokens) {
    access.file_ = file->value;
    access.tokens_ = BBOX_TRY(read_tokens(file->value).within(file->place));
    if (access.tokens_.empty())
      return fail("{}: {} holds no token", file->place, file->value.string());
  }
  return access;
}

std::optional<Response> AccessControl::refusal(std::string_view host,
                                               std::string_view authorization, Instant now) {
  if (!file_) {
    // A web page can point its own name at 127.0.0.1, and would then read this node as itself.
    if (names_loopback(host)) return std::nullopt;
    return Response::problem(403, "the Host header must name a loopback address or localhost");
  }
  if (now >= next_reading_) {
    next_reading_ = now + 1s;
    auto tokens = read_tokens(*file_);
    if (!tokens && !tokens_.empty())
      log::error("every reader is turned away until this is put right: {}", tokens.error().message);
    tokens_ = tokens ? *std::move(tokens) : std::vector<Digest>();
  }
  if (std::ranges::count(tokens_, sha256({token_in(authorization)})) != 0) return std::nullopt;
  return Response::problem(401, "give a reader token, as a Bearer token or as the password");
}

}  // namespace bbox::net

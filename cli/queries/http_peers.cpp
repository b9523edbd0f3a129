#include "cli/queries/http_peers.h"

#include "cli/client/session.h"
#include "core/strings.h"

namespace bbox::cli {

Result<net::Url> ReaderAccess::parse_peer(const std::string& text) {
  if (text.find("://") == std::string::npos) {
    const Address address = BBOX_TRY(Address::parse(text));
    return net::Url{address.is_loopback() ? "http" : "https", address, "/"};
  }
  net::Url url = BBOX_TRY(net::Url::parse(text));
  if (url.is_mqtt() || url.path.find('?') != std::string::npos)
    return fail("expected a peer's HTTP address, such as https://peer1:7060");
  return url;
}

Result<HttpPeers> HttpPeers::open(const ReaderAccess& access) {
  HttpPeers opened;
  opened.token_file_ = access.token_file;
  if (!access.token_file.empty()) BBOX_TRY(read_secret(access.token_file));
  net::ClientTlsFiles tls;
  if (!access.ca_file.empty()) tls.ca = {access.ca_file, "the peers' authority"};
  for (const net::Url& url : access.peers) {
    if (!access.token_file.empty() && !url.has_tls() && !url.address.is_loopback())
      return fail(Error::usage, "{} would get the token in the clear; use https", url.shown());
    opened.peers_.emplace_back(url, BBOX_TRY(net::HttpClient::open(url, tls)));
  }
  return opened;
}

Result<Bytes> HttpPeers::fetch(size_t peer, const std::string& target) {
  auto& [url, client] = peers_.at(peer);
  // A peer names the next page, and must not add to the request's header.
  if (std::ranges::any_of(target, [](char c) { return c <= ' '; }))
    return fail("{} names a page that cannot be asked for", name(peer));
  net::HttpClient::Call call{url.path.substr(0, url.path.find_last_not_of('/') + 1) + target};
  if (!token_file_.empty())
    call.authorization = "Bearer " + std::string(trim(BBOX_TRY(read_secret(token_file_))));
  net::HttpClient::Answer answer = BBOX_TRY(client->call(call).within(name(peer)));
  if (answer.status == 401) {
    return fail("{} {}", name(peer),
                token_file_.empty() ? "asks for a reader token; give --token-file FILE"
                                    : "does not take the token in " + token_file_.string());
  }
  auto body = body_of({answer.status, std::move(answer.body)});
  // As from a proxy whose peer is away.
  if (!body && body.error().message.empty())
    return fail(Error::unreachable, "{} answers with status {}", name(peer), answer.status);
  return body;
}

}  // namespace bbox::cli

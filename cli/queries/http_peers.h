// Peers as a reader reaches them: by their HTTP addresses, with a token and no member's key.
#pragma once

#include "net/http/client.h"

namespace bbox::cli {

struct ReaderAccess {
  std::vector<net::Url> peers;
  Path token_file;
  // Without one, the system's authorities vouch for a peer.
  Path ca_file;

  // Takes HOST:PORT too: for HTTP on loopback, and HTTPS anywhere else.
  static Result<net::Url> parse_peer(const std::string& text);
};

class HttpPeers {
 public:
  static Result<HttpPeers> open(const ReaderAccess& access);

  size_t size() const { return peers_.size(); }
  std::string name(size_t peer) const { return peers_.at(peer).first.shown(); }
  // As Session::fetch does.
  Result<Bytes> fetch(size_t peer, const std::string& target);

 private:
  std::vector<std::pair<net::Url, std::unique_ptr<net::HttpClient>>> peers_;
  Path token_file_;
};

}  // namespace bbox::cli

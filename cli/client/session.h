// One party's links to a running network.
//
// A party starts from the genesis block alone. From each node that it calls, it first fetches and
// checks the configuration blocks that it lacks, and goes on only if the node's key is in the last.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "cli/client/json_fields.h"
#include "cli/settings/profile.h"
#include "net/links/client.h"

namespace bbox::cli {

// A problem document becomes an error, and a 404 Error::not_found.
Result<Bytes> body_of(net::Response response);
Result<json::value> json_from(std::string_view sender, ByteView body);

class Session {
 public:
  static constexpr Duration kAnswerTimeout = 10s;

  // It calls with a spare key where the profile's own is turned away.
  explicit Session(Profile profile, std::vector<msp::KeyFile> spare_keys = {});

  // Reaches some node, a healthy one if it can, and with that learns the current configuration.
  Result<void> open();

  // Calls whoever is there, to learn of any newer configuration.
  Result<const msp::Node*> call(const Address& address);

  const ledger::Genesis& genesis() const { return profile_.genesis; }
  const msp::Identity& identity() const { return profile_.identity; }
  // A reference stays valid for the session's life, though a newer configuration may follow it.
  const msp::Config& config() const { return *config_blocks_.back().tip.config; }
  const ledger::Tip& tip() const { return config_blocks_.back().tip; }
  // The configuration blocks after the genesis block.
  std::span<const ledger::Extension> updates() const {
    return std::span(config_blocks_).subspan(1);
  }

  // Valid until the next call for that node, or hang_up().
  Result<net::Client*> link_to(const msp::Node& node);
  void hang_up(const msp::Node& node) { links_.erase(node.id); }

  // The node's answer to a request of the API. A 404 is Error::not_found.
  Result<Bytes> fetch(const msp::Node& node, std::string_view target);
  Result<json::value> ask(const msp::Node& node, std::string_view target);

  // The node's /v1/status. The answer stands until the session next opens or makes any other
  // request, so a caller that waits for a change uses ask().
  Result<json::value> status(const msp::Node& node);
  // Visits the items under `key` on each page of an answer, while `visit` returns true.
  Result<void> for_each(const msp::Node& node, std::string target, std::string_view key,
                        const std::function<bool(const json::value&)>& visit);

  // A reachable peer with the longest ledger among the few that it asks, those of `group` first.
  Result<const msp::Node*> best_peer(std::string_view group = "");

 private:
  Result<std::unique_ptr<net::Client>> connect(const Address& address);
  Result<Bytes> request(const msp::Node& node, std::string_view target);
  Result<void> fetch_config_blocks(net::Client& link);

  Profile profile_;
  std::vector<msp::KeyFile> spare_keys_;
  std::vector<ledger::Extension> config_blocks_;
  std::map<NodeId, std::unique_ptr<net::Client>> links_;
  std::map<NodeId, Address> reached_at_;
  std::map<NodeId, json::value> statuses_;
};

}  // namespace bbox::cli

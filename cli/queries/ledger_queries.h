// Where a command's questions about the ledger go: to a running peer, or to a replay of an archive
// or a data folder, which answers as a peer would.
#pragma once

#include "cli/access.h"
#include "cli/queries/http_peers.h"
#include "ledger/ledger.h"

namespace bbox::cli {

struct QuerySource {
  Access access;
  ReaderAccess reader;
  std::vector<Path> group_key_files;
  Path data;
  Path genesis;

  // --cluster, --profile, or --peer with its token.
  void declare_live(const Command& command);
  // Those, or --archive, --data and --genesis. Gives the option of `data`.
  Option declare(const Command& command);
  bool offline() const { return !data.empty(); }
};

class LedgerQueries {
 public:
  using Visitor = std::function<Result<void>(const json::value&)>;

  // Prefers a peer of `group`, which must exist unless it is empty. The source must outlive it.
  static Result<std::unique_ptr<LedgerQueries>> open(const QuerySource& source,
                                                     const std::string& group = "");
  LedgerQueries(const QuerySource& source, std::string group)
      : source_(source), group_(std::move(group)) {}

  // By HTTP there is one only if --genesis is given.
  const ledger::Genesis& genesis() const { return credentials_.genesis; }
  const Credentials& credentials() const { return credentials_; }
  // Each is null unless that is the way to the peers.
  Session* session() { return session_ ? &*session_ : nullptr; }
  HttpPeers* http_peers() { return http_ ? &*http_ : nullptr; }
  // Who answers.
  std::string name() const;
  // How many peers could.
  size_t peers() const;
  // Turns to the next of them.
  void move_on();

  // These go to another peer if this one has gone.
  Result<Bytes> fetch(const std::string& target);
  Result<json::value> ask(const std::string& target);
  // Visits the items under `key` on each page of an answer.
  Result<void> each(std::string target, std::string_view key, const Visitor& visit);

 private:
  Result<void> connect();
  Result<void> connect_by_http();
  Result<void> replay();

  const QuerySource& source_;
  std::string group_;
  Credentials credentials_;

  std::optional<Session> session_;
  const msp::Node* peer_ = nullptr;

  std::optional<HttpPeers> http_;
  size_t turn_ = 0;

  std::unique_ptr<ledger::Store> scratch_;
  std::optional<ledger::Ledger> ledger_;
  std::vector<net::Route> routes_;
};

}  // namespace bbox::cli

// A forwarder, from the flags of bbox forward or the YAML file of that role.
#pragma once

#include <set>

#include "cli/queries/ledger_queries.h"

namespace bbox::cli {

struct ForwardSettings {
  static Result<ForwardSettings> load(const Path& file);
  // Whether they go together. It opens no connection.
  Result<void> check() const;

  QuerySource source;
  std::string sensor;
  std::string group;
  // Empty for both of those that are served.
  std::set<ledger::Status> statuses;
  // Keyed readings go at once, and retractions follow.
  bool early = false;
  // In place of readings.
  bool alarms = false;

  net::Url to;
  std::string format = "jsonl";
  std::string username;
  Path password_file;
  // Holds the value of the header Authorization.
  Path authorization_file;
  net::ClientTlsFiles tls;

  Path state;
  // With no state yet, it passes over what the ledger holds.
  bool from_now = false;
  bool once = false;
};

}  // namespace bbox::cli

// Follows the ledger for `bbox readings --follow`: new versions, and changes to their statuses.
#pragma once

#include "cli/queries/ledger_queries.h"

namespace bbox::cli {

class ReadingFollower {
 public:
  // Readings are objects of the API that name their group.
  struct Listener {
    LedgerQueries::Visitor on_new;
    // May be called for a version that has not changed.
    LedgerQueries::Visitor on_change;
    std::function<Result<void>()> on_pause;
  };

  ReadingFollower(LedgerQueries& queries, Listener listener)
      : queries_(queries), listener_(std::move(listener)) {}

  // For each version that was listed before run().
  void listed(const json::value& reading);
  // Ends only with an error. `filter` is part of a query for /v1/changes.
  Result<void> run(uint64_t after_block, const std::string& filter);

 private:
  // A sensor's highest index so far, and whether the next key could change a status there.
  struct Newest {
    uint64_t index = 0;
    bool open = false;
  };

  Result<bool> offers_status_events();
  Result<void> look_for_changes(const json::value& reading);
  Result<void> look_again(const json::value& cause, uint64_t index);

  LedgerQueries& queries_;
  Listener listener_;
  // By full name.
  std::map<std::string, Newest> newest_;
  std::map<std::string, bool> seals_;
};

}  // namespace bbox::cli

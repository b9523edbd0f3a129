// Takes what is to be forwarded from whichever peer is well.
#pragma once

#include "cli/forward/backoff.h"
#include "cli/forward/forward_state.h"
#include "cli/forward/settings.h"
#include "cli/queries/payload_reader.h"

namespace bbox::cli {

class FeedReader {
 public:
  struct Page {
    std::vector<ForwardedMessage> messages;
    // The place in the ledger where it ends.
    std::string end;
    bool up_to_date = false;
  };

  FeedReader(const ForwardSettings& settings, ForwardState& state, Waiter& waiter)
      : settings_(settings), state_(state), waiter_(waiter) {}

  // Each waits for a peer as long as it takes, and fails only where waiting cannot help.
  // Gives the place where a new forwarder starts.
  Result<std::string> connect();
  Result<Page> read(const std::string& after);

  // That of the peer that it first reached.
  uint64_t height_at_start() const { return height_at_start_; }

 private:
  Result<Page> try_to_read(const std::string& after);
  Result<void> add_readings(const json::value& answer, Page& page);
  // Of a peer that it has just turned to, and from time to time.
  Result<void> check_peer();

  const ForwardSettings& settings_;
  ForwardState& state_;
  Waiter& waiter_;
  MessageFormat format_{settings_.format == "influx", settings_.early};
  std::unique_ptr<LedgerQueries> queries_;
  std::unique_ptr<PayloadReader> payloads_;
  uint64_t height_at_start_ = 0;
  uint64_t undecoded_ = 0;
  std::string checked_peer_;
  Instant next_check_;
};

}  // namespace bbox::cli

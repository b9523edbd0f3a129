// Submits again the transactions of a branch that the node has left, as they were, so that their
// endorsements still count. It takes one abandoned block at a time: a reading that overtook its
// sensor's enrolment would be refused for good.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "ledger/store/chain.h"

namespace bbox::ledger {

class Resubmitter {
 public:
  // Called for each transaction that is on the ledger, or that the configuration no longer allows.
  using Done = std::function<Result<void>(const Transaction&, std::optional<Place>)>;

  Resubmitter(Store& store, const Chain& chain) : store_(store), chain_(chain) {}

  Result<void> recover();

  // The transactions to submit now. Call it only while the ledger is up to date.
  Result<std::vector<Transaction>> take_due(Instant now, const Done& done = nullptr);
  // Gives up a configuration update that an orderer has refused, as for loss of quorum.
  void refused(ByteView id, std::string_view detail);

  // Abandoned blocks that are not yet dealt with.
  uint64_t remaining() const { return remaining_; }

 private:
  Result<void> load_next();
  Result<void> drop_settled(const Done& done);

  Store& store_;
  const Chain& chain_;
  uint64_t remaining_ = 0;
  std::optional<Bytes> current_key_;
  Bytes next_key_;
  std::vector<Transaction> waiting_;
  std::optional<Height> checked_at_;
  Instant next_submission_;
};

}  // namespace bbox::ledger

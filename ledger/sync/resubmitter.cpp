#include "ledger/sync/resubmitter.h"

#include "core/log.h"
#include "ledger/blocks/authorise.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

constexpr Duration kSubmitAgainAfter = 1s;
// Another node may have submitted them all, and a step must stay short.
constexpr int kBlocksPerCall = 32;

void report_loss(const Transaction& transaction, std::string_view why) {
  const pb::Payload& payload = transaction.payload();
  log::warn("cannot submit transaction {} of the abandoned branch again: {:.200}{}",
            transaction.id().hex(), why,
            payload.has_readings() ? "" : "; an admin must make that change anew");
}

}  // namespace

Result<void> Resubmitter::recover() {
  return store_.scan(keys::abandoned(), "", [&](ByteView, ByteView) -> Result<bool> {
    ++remaining_;
    return true;
  });
}

Result<std::vector<Transaction>> Resubmitter::take_due(Instant now, const Done& done) {
  for (int blocks = 0; remaining_ > 0 && blocks < kBlocksPerCall; ++blocks) {
    if (!current_key_) BBOX_TRY(load_next());
    if (std::exchange(checked_at_, chain_.tip().height) != chain_.tip().height)
      BBOX_TRY(drop_settled(done));
    if (!waiting_.empty()) {
      if (now < next_submission_) break;
      next_submission_ = now + kSubmitAgainAfter;
      return waiting_;
    }
    Batch batch;
    batch.erase({Table::journal, std::exchange(current_key_, std::nullopt).value_or("")});
    BBOX_TRY(store_.write(std::move(batch)));
    if (--remaining_ == 0) log::info("the abandoned branch has been submitted again");
  }
  return std::vector<Transaction>();
}

Result<void> Resubmitter::load_next() {
  const Key prefix = keys::abandoned();
  checked_at_.reset();
  next_submission_ = {};
  return store_.scan(prefix, next_key_, [&](ByteView key, ByteView value) -> Result<bool> {
    const auto block = Block::parse(share(Bytes(value)));
    if (!block) return fail(Error::damaged, "the stored record {} is damaged", to_hex(key));
    for (const auto& transaction : block->transactions) {
      if (transaction) waiting_.push_back(*transaction);
    }
    current_key_ = key;
    next_key_ = key.substr(prefix.bytes.size());
    return false;
  });
}

Result<void> Resubmitter::drop_settled(const Done& done) {
  for (const Transaction& transaction : std::exchange(waiting_, {})) {
    const std::optional<Place> place = BBOX_TRY(chain_.find(transaction.id()));
    if (!place) {
      auto authority = authorise(transaction, chain_.config(), chain_.tip().network);
      if (const auto fresh = chain_.endorsements().check_unexpired(transaction); !fresh)
        authority = fresh.error();
      if (authority) {
        waiting_.push_back(transaction);
        continue;
      }
      report_loss(transaction, authority.error().detail);
    }
    if (done) BBOX_TRY(done(transaction, place));
  }
  return {};
}

void Resubmitter::refused(ByteView id, std::string_view detail) {
  std::erase_if(waiting_, [&](const Transaction& transaction) {
    if (transaction.id().view() != id || !transaction.payload().has_config()) return false;
    report_loss(transaction, detail);
    return true;
  });
}

}  // namespace bbox::ledger

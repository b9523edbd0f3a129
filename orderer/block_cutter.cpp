#include "orderer/block_cutter.h"

namespace bbox::orderer {
namespace {

// Block times do not go back and forth with the small differences between leaders' clocks.
constexpr Milliseconds kLongestStandstill = 5s;

Timestamp time_after(Timestamp below, Timestamp now, uint32_t version) {
  const bool binds = version == msp::kFirstRules || below - now <= kLongestStandstill;
  return binds ? std::max(now, below) : now;
}

bool changes_sensors(const TransactionPool::Entry& entry) {
  return entry.transaction.payload().has_sensors();
}

}  // namespace

std::optional<BlockCutter::Cut> BlockCutter::cut(TransactionPool& pool, const ledger::Tip& tip,
                                                 Now now) {
  due_.reset();
  const bool ahead = last_.height > tip.height;
  // What may follow a configuration block is known only once that block is in the ledger.
  if (ahead && last_.type == ledger::BlockType::config) return std::nullopt;

  std::vector<TransactionPool::Entry*> chosen;
  size_t bytes = 0;
  bool closed = false;
  bool config = false;
  for (TransactionPool::Entry& entry : pool) {
    if (entry.handed_on) continue;
    const bool update = entry.transaction.payload().has_config();
    // A change to sensors is never deleted, and nor would the readings beside it be.
    closed = !chosen.empty() && changes_sensors(entry) != changes_sensors(*chosen.front());
    if (closed) break;
    bytes += entry.transaction.bytes().size();
    closed = update || bytes >= tip.config->block_bytes;
    if (chosen.empty() || (!update && bytes <= tip.config->block_bytes)) {
      chosen.push_back(&entry);
      config = update;
    }
    if (closed) break;
  }
  if (chosen.empty()) return std::nullopt;
  if (const Instant due = chosen.front()->arrived + tip.config->block_timeout;
      !closed && now.instant < due) {
    due_ = due;
    return std::nullopt;
  }

  std::vector<ByteView> transactions;
  for (TransactionPool::Entry* entry : chosen) {
    entry->handed_on = now.instant;
    transactions.emplace_back(entry->transaction.bytes());
  }
  const uint32_t version = tip.version_for(chosen.front()->transaction);
  last_ = {.height = (ahead ? last_.height : tip.height).next(),
           .previous = ahead ? last_hash_ : tip.hash,
           .type = config ? ledger::BlockType::config : ledger::BlockType::data,
           .time = time_after(ahead ? last_.time : tip.time, now.wall, version),
           .config_height = tip.config_height,
           .version = version};
  Cut cut{last_.height, ledger::BlockDraft(last_, transactions)};
  last_hash_ = cut.block.hash();
  return cut;
}

}  // namespace bbox::orderer

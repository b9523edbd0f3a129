#include "ledger/store/bulk_values.h"

#include "ledger/store/keys.h"
#include "ledger/store/rocks_crc.h"
#include "ledger/store/store_version.h"
#include "ledger/store/stored_value.h"

namespace bbox::ledger {
namespace {

// Small, so that space comes back soon; and larger where there is a backlog, so that they are few.
constexpr uint64_t kSmallBulkFile = 2 << 20;
constexpr uint64_t kLargeBulkFile = 64 << 20;
constexpr size_t kFilesForEachStep = 8;

constexpr size_t kMostLoggedBytes = 16 << 20;

}  // namespace

Result<void> BulkValues::recover(const Store& store, bool keep_unused, Batch& lost) {
  allowed_ = BBOX_TRY(has_newest_version(store));
  const std::vector<uint64_t> present = BBOX_TRY(files_.list());
  const size_t prefix = keys::bulk_uses().bytes.size();
  BBOX_TRY(store.scan(keys::bulk_uses(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    if (key.size() <= prefix || octets(key)[prefix] > static_cast<uint8_t>(Table::pages) ||
        value.size() != sizeof(uint64_t))
      return damaged_record(key);
    const auto file = read_big_endian<uint64_t>(value);
    file_of_.emplace(key, file);
    ++values_in_[file];
    files_.number_above(file);
    if (!std::ranges::binary_search(present, file))
      lost.erase({static_cast<Table>(key[prefix]), Bytes(key.substr(prefix + 1))});
    return true;
  }));
  for (const uint64_t file : present) {
    if (values_in_.contains(file)) continue;
    if (keep_unused) {
      BBOX_TRY(files_.keep_as_torn(file));
    } else {
      unused_.emplace(0, file);
    }
  }
  return {};
}

Result<std::optional<Bytes>> BulkValues::divert(Batch::Change& change, Batch& uses) {
  auto& [key, value] = change;
  if (key.table == Table::state && key.bytes == keys::label().bytes)
    allowed_ = is_newest_version(value.value_or(""));
  const bool large = allowed_ && value && value->size() >= kLargeValue &&
                     value->size() <= BulkFiles::kLargestValue / 2;
  if (key.table == Table::state || (!large && file_of_.empty())) return std::optional<Bytes>();

  Key use = keys::bulk_use(key);
  const auto earlier = file_of_.extract(use.bytes);
  if (earlier) release(earlier.mapped());
  if (!large) {
    if (earlier) uses.erase(std::move(use));
    return std::optional<Bytes>();
  }
  const BulkRef ref = BBOX_TRY(store(key, *value));
  file_of_.emplace(use.bytes, ref.file);
  ++values_in_[ref.file];
  uses.put(std::move(use), big_endian(ref.file));
  return std::optional(ref.encode());
}

// Only pages shrink enough to repay compressing them.
Result<BulkRef> BulkValues::store(const Key& key, Bytes& value) {
  if (key.table == Table::blocks) {
    if (auto logged = find_in_journal(value)) return *std::move(logged);
  }
  const auto stream = key.table == Table::journal ? BulkFiles::kJournal : BulkFiles::kLedger;
  const uint64_t full =
      std::min(kSmallBulkFile * (1 + values_in_.size() / kFilesForEachStep), kLargeBulkFile);
  if (files_.current(stream).second >= full) files_.finish(stream);
  const BulkRef ref = BBOX_TRY(
      files_.append(stream, key.table == Table::pages ? compress(value, compressed_) : value));

  if (key.table != Table::journal || !key.bytes.starts_with(keys::consensus().bytes)) return ref;
  logged_bytes_ += value.size();
  logged_.push_back({ref, std::move(value)});
  for (; logged_bytes_ > kMostLoggedBytes; logged_.pop_front())
    logged_bytes_ -= logged_.front().value.size();
  return ref;
}

// An engine's record ends with the block, or with all of it but the certificate. The block then
// refers to those bytes, and is not written a second time.
std::optional<BulkRef> BulkValues::find_in_journal(ByteView block) {
  constexpr size_t kHeaderWithItsHashes = 96;
  constexpr size_t kLongestLead = 64;
  for (auto at = logged_.begin(); at != logged_.end(); ++at) {
    const ByteView record = at->value;
    const size_t start = record.substr(0, kLongestLead + kHeaderWithItsHashes)
                             .find(block.substr(0, kHeaderWithItsHashes));
    if (start == ByteView::npos || !block.starts_with(record.substr(start)) ||
        !values_in_.contains(at->ref.file))
      continue;
    const ByteView shared = record.substr(start);
    BulkRef ref{at->ref.file, at->ref.offset + start, static_cast<uint32_t>(shared.size()),
                crc32c(shared), Bytes(block.substr(shared.size()))};
    for (auto count = at - logged_.begin() + 1; count > 0; --count, logged_.pop_front())
      logged_bytes_ -= logged_.front().value.size();
    return ref;
  }
  return std::nullopt;
}

void BulkValues::release(uint64_t file) {
  if (--values_in_.at(file) > 0) return;
  values_in_.erase(file);
  emptied_.push_back(file);
  for (const auto stream : {BulkFiles::kJournal, BulkFiles::kLedger}) {
    if (files_.current(stream).first == file) files_.finish(stream);
  }
}

void BulkValues::written(uint64_t sequence) {
  if (emptied_.empty()) return;
  const std::lock_guard lock(mutex_);
  for (const uint64_t file : std::exchange(emptied_, {})) unused_.emplace(sequence, file);
}

bool BulkValues::has_unused(uint64_t sequence) const {
  const std::lock_guard lock(mutex_);
  return !unused_.empty() && unused_.begin()->first <= sequence;
}

void BulkValues::remove_unused(uint64_t sequence) {
  std::unique_lock lock(mutex_);
  const std::vector<std::pair<uint64_t, uint64_t>> due(unused_.begin(),
                                                       unused_.upper_bound(sequence));
  unused_.erase(unused_.begin(), unused_.upper_bound(sequence));
  lock.unlock();
  for (const auto& [emptied, file] : due) files_.remove(file);
}

Result<Bytes> value_of_stored(Table table, ByteView key, ByteView stored, const BulkFiles& files) {
  const std::optional<BulkRef> ref = table == Table::state ? std::nullopt : BulkRef::parse(stored);
  if (!ref) return is_compressed(table) ? expand(key, stored) : Bytes(stored);
  Result<Bytes> bytes = files.read(*ref);
  return bytes && table == Table::pages ? expand(key, *bytes) : std::move(bytes);
}

}  // namespace bbox::ledger

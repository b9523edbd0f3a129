#include "peer/hearing/keyring.h"

#include "ledger/store/keys.h"

namespace bbox::peer {
namespace {

constexpr size_t kStoredEntrySize = sizeof(uint32_t) + TagKey::kSize;

}  // namespace

Result<void> Keyring::recover() {
  const auto head =
      decode<pb::KeyringHead>(BBOX_TRY(store_.get(ledger::keys::keyring())).value_or(""));
  if (!head || head->owner() != opener_.key().view()) return follow();
  epoch_ = head->epoch();
  for (const Bytes& member : head->recipients())
    members_.push_back(BoxKey::from(member).value_or(BoxKey()));
  bool whole = true;
  const ledger::Key prefix = ledger::keys::tag_keys();
  BBOX_TRY(store_.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
    key.remove_prefix(prefix.bytes.size());
    whole = key.size() == sizeof(uint32_t) && load_shard(read_big_endian<uint32_t>(key), value) &&
            whole;
    return true;
  }));
  if (whole) height_ = {head->height()};
  for (uint32_t number = 0; !whole && number < entries_.size(); ++number) changed_.mark(number);
  return follow();
}

// False if it is damaged. The ledger then gives the keys again.
bool Keyring::load_shard(uint32_t shard, ByteView record) {
  size_t number = size_t{shard} * ledger::kShardSize;
  for (; record.size() >= kStoredEntrySize && number < ledger_.registry().chains();
       record.remove_prefix(kStoredEntrySize), ++number) {
    const auto epoch = read_big_endian<uint32_t>(record);
    if (epoch == kNoKey) continue;
    const ledger::Sensor& sensor = ledger_.registry().at(number);
    const TagKey key = TagKey::read(crypt_key(sensor, record.substr(sizeof epoch, TagKey::kSize)));
    if (ledger::tag_check_of(sensor.id(), key) != sensor.seals->tag_check) return false;
    entry_of(sensor) = {key, epoch};
  }
  return record.empty();
}

Result<void> Keyring::rekey(const PrivateKey& identity) {
  former_opener_ = std::exchange(opener_, BoxOpener::of(identity));
  storage_key_ = opener_.derive(kStorageLabel);
  height_ = {};
  members_as_of_.reset();
  for (uint32_t number = 0; number < entries_.size(); ++number) changed_.mark(number);
  BBOX_TRY(follow());
  // The old key's file is about to be replaced.
  return entries_.size() > 0 ? store_.sync() : Result<void>();
}

Result<void> Keyring::follow() {
  auto grants = BBOX_TRY(ledger_.grants_above(height_));
  if (!grants && height_ == Height()) return {};
  if (std::exchange(members_as_of_, ledger_.config().sequence) != ledger_.config().sequence) {
    std::vector<BoxKey> members = group_.name.empty()
                                      ? std::vector<BoxKey>()
                                      : ledger::recipients_in(ledger_.config(), group_);
    if (!std::ranges::includes(members_, members)) ++epoch_;
    members_ = std::move(members);
  }
  for (; grants; grants = BBOX_TRY(ledger_.grants_above(height_))) {
    height_ = grants->height;
    for (const ledger::Transaction& transaction : grants->transactions)
      take(BBOX_TRY(ledger::Grant::parse(transaction.payload().sensors().grant())));
  }
  count();
  return save();
}

void Keyring::take(const ledger::Grant& grant) {
  std::optional<SecretKey> wrapping_key = grant.open(opener_);
  if (!wrapping_key && former_opener_) wrapping_key = grant.open(*former_opener_);
  if (!wrapping_key) return;
  const uint32_t epoch = grant.reaches(members_, *wrapping_key) ? epoch_ : kNeverShared;
  for (size_t position = 0; position < grant.size(); ++position) {
    const ledger::Sensor* sensor = ledger_.registry().find(grant.sensor(position));
    if (sensor == nullptr || !sensor->keyed() || entry_of(*sensor).epoch >= epoch) continue;
    const TagKey key = grant.unwrap(position, *wrapping_key);
    if (ledger::tag_check_of(sensor->id(), key) != sensor->seals->tag_check) continue;
    entry_of(*sensor) = {key, epoch};
    changed_.mark(sensor->number);
  }
}

Keyring::Entry& Keyring::entry_of(const ledger::Sensor& sensor) {
  while (entries_.size() <= sensor.number) entries_.emplace_back();
  return entries_[sensor.number];
}

void Keyring::count() {
  lacking_ = unshared_ = 0;
  for (size_t number = 0; number < ledger_.registry().chains(); ++number) {
    const ledger::Sensor& sensor = ledger_.registry().at(number);
    if (is_open(sensor) && lacks(sensor)) ++lacking_;
    if (is_unshared(sensor)) ++unshared_;
  }
}

std::vector<ledger::GrantedKey> Keyring::first_unshared(size_t most) const {
  std::vector<ledger::GrantedKey> keys;
  for (size_t number = 0; number < entries_.size() && keys.size() < most; ++number) {
    const ledger::Sensor& sensor = ledger_.registry().at(number);
    if (is_unshared(sensor)) keys.push_back({sensor.id(), entries_[number].key});
  }
  return keys;
}

// A sensor has only one tag key, so its id serves as the nonce.
Bytes Keyring::crypt_key(const ledger::Sensor& sensor, ByteView key) const {
  return crypt_payload(storage_key_, sensor.id(), 0, key);
}

Result<void> Keyring::save() {
  ledger::Batch batch;
  for (const uint32_t shard : changed_.take()) {
    Bytes record;
    const size_t first = size_t{shard} * ledger::kShardSize;
    for (size_t at = first; at < std::min(first + ledger::kShardSize, entries_.size()); ++at) {
      const auto& [key, epoch] = entries_[at];
      append_big_endian(record, epoch);
      record += epoch == kNoKey ? key.copy() : crypt_key(ledger_.registry().at(at), key.view());
    }
    batch.put(ledger::keys::tag_keys(shard), std::move(record));
  }
  pb::KeyringHead head;
  head.set_owner(opener_.key().copy());
  head.set_height(height_.value);
  head.set_epoch(epoch_);
  for (const BoxKey& member : members_) head.add_recipients(member.copy());
  batch.put(ledger::keys::keyring(), head.SerializeAsString());
  return store_.write(std::move(batch));
}

}  // namespace bbox::peer

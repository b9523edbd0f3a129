// The tag keys that a peer has been granted, and which of them its fellows may still lack.
//
// It follows from the ledger and the peer's private key. It is stored, encrypted under that key,
// only so that a start costs no public-key operation for each grant.
#pragma once

#include "core/proto/store.pb.h"
#include "core/slab.h"
#include "ledger/blocks/grant.h"
#include "ledger/ledger.h"
#include "ledger/store/shard_marks.h"

namespace bbox::peer {

class Keyring {
 public:
  Keyring(ledger::Store& store, const ledger::Ledger& ledger, const msp::Group& group,
          const PrivateKey& identity)
      : store_(store), ledger_(ledger), group_(group), opener_(BoxOpener::of(identity)) {}

  // Takes what an earlier run stored, if that was under the same key.
  Result<void> recover();
  // Takes in the blocks since the last call. Is due after any that changes sensors or members.
  Result<void> follow();
  // Goes through the ledger again with the new key, and still opens what was sent to the old one.
  Result<void> rekey(const PrivateKey& identity);

  // Null unless it has the key.
  const TagKey* find(const ledger::Sensor& sensor) const {
    return sensor.number < entries_.size() && entries_[sensor.number].epoch != kNoKey
               ? &entries_[sensor.number].key
               : nullptr;
  }
  bool lacks(const ledger::Sensor& sensor) const {
    return sensor.keyed() && find(sensor) == nullptr;
  }

  // Each counts the group's open chains: those whose key it lacks, and those whose key it has and
  // has not seen granted to every member.
  size_t lacking() const { return lacking_; }
  size_t unshared() const { return unshared_; }
  std::vector<ledger::GrantedKey> first_unshared(size_t most) const;

 private:
  // An epoch ends whenever the group gains a member, or a member a new key.
  static constexpr uint32_t kNoKey = 0;
  static constexpr uint32_t kNeverShared = 1;

  static constexpr ByteView kStorageLabel = "bbox/2/keyring";

  struct Entry {
    TagKey key;
    // The last in which a grant was seen to reach every member.
    uint32_t epoch = kNoKey;
  };

  bool is_open(const ledger::Sensor& sensor) const {
    return sensor.keyed() && !sensor.revoked && sensor.group == group_.name;
  }
  bool is_unshared(const ledger::Sensor& sensor) const {
    return is_open(sensor) && find(sensor) != nullptr && entries_[sensor.number].epoch != epoch_;
  }
  Entry& entry_of(const ledger::Sensor& sensor);
  void take(const ledger::Grant& grant);
  void count();
  bool load_shard(uint32_t shard, ByteView record);
  Result<void> save();
  Bytes crypt_key(const ledger::Sensor& sensor, ByteView key) const;

  ledger::Store& store_;
  const ledger::Ledger& ledger_;
  const msp::Group& group_;
  BoxOpener opener_;
  std::optional<BoxOpener> former_opener_;
  SecretKey storage_key_ = opener_.derive(kStorageLabel);

  // Of the last block with grants that it has taken in.
  Height height_;
  uint32_t epoch_ = kNeverShared + 1;
  std::vector<BoxKey> members_;
  std::optional<uint64_t> members_as_of_;  // a configuration's sequence number
  Slab<Entry> entries_;                    // by sensor's number
  ledger::ShardMarks changed_;
  size_t lacking_ = 0;
  size_t unshared_ = 0;
};

}  // namespace bbox::peer

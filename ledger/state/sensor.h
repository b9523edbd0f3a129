#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "core/crypto/cipher.h"
#include "core/crypto/frame.h"
#include "core/lazy.h"
#include "core/shared_name.h"
#include "core/time.h"
#include "ledger/blocks/tag_check.h"

namespace bbox::pb {
class Enrolment;
class SensorProgress;
class SensorRecord;
}  // namespace bbox::pb

namespace bbox::ledger {

// One chain of a sensor, and how far it has come on the ledger. A sensor that has been renewed has
// several, which share its name and group.
//
// A large fleet does not fit in the cache, so this is laid out in three of its lines: what hearing
// and endorsing read, what a commit changes, and the rest.
struct alignas(64) Sensor {
  // A group that the sensor has left may still commit what it had heard: any index below the first
  // that a later group has heard in time.
  struct Handover {
    std::string from;
    uint32_t below = UINT32_MAX;
    // Where its state is on the ledger, encrypted to the new group.
    Digest transaction;

    bool is_open() const { return below == UINT32_MAX; }
    friend bool operator==(const Handover&, const Handover&) = default;
  };

  struct AlarmRate {
    Timestamp paid_until;
    uint64_t suppressed = 0;
    uint64_t paid_until_height = 0;

    friend bool operator==(const AlarmRate&, const AlarmRate&) = default;
  };

  // What only a sealed sensor has.
  struct Seals {
    // The versions at the newest index, each as seal and payload, whose seals the next key will
    // check.
    std::vector<Bytes> unchecked;
    // If keyed.
    TagCheck tag_check;

    friend bool operator==(const Seals&, const Seals&) = default;
  };

  // What few sensors have.
  struct Rare {
    // The last few, oldest first.
    std::vector<Handover> handovers;
    // Counts transfers, so that none can be replayed.
    uint32_t transfers = 0;
    // The chain before this one.
    std::optional<SensorId> previous;
    // If encrypted: names the group key that its payload key derives from.
    BoxKey reader_key;
    AlarmRate conflict_alarms;
    AlarmRate forgery_alarms;

    friend bool operator==(const Rare&, const Rare&) = default;
  };

  // Chains count from 0, in order of enrolment.
  uint32_t number = 0;
  uint32_t length = 0;
  // No reading below this is taken.
  uint32_t lowest_index = 1;
  // Nor is one at or below this. At each snapshot it rises to `next_floor`, and that to the newest
  // index; so validation never needs a block from before the snapshot before last.
  uint32_t floor = 0;
  // The latest key on the ledger; at first the public key.
  Anchor newest;
  uint8_t flags = 0;
  bool revoked = false;
  SharedName group;

  // Indexes that have at least one version on the ledger.
  uint64_t readings = 0;
  Timestamp first_heard;
  Timestamp last_heard;
  uint32_t first_index = 0;
  uint32_t next_floor = 0;
  // Readers see index i of this chain as offset + i.
  uint64_t offset = 0;
  Height enrolled_in;
  Lazy<Seals> seals;
  Lazy<Rare> rare;

  ChainKey public_key;
  std::string name;

  // Requires an enrolment that check_enrolment accepts.
  static Sensor from(const pb::Enrolment& enrolment);
  static std::optional<Sensor> decode(const pb::SensorRecord& record,
                                      const pb::SensorProgress& progress);
  void encode(pb::SensorRecord& fields) const;
  void encode(pb::SensorProgress& fields) const;

  SensorId id() const { return sensor_id_of(public_key); }
  bool sealed() const { return (flags & sensor::kSealed) != 0; }
  bool keyed() const { return sensor::is_keyed(flags); }
  bool encrypted() const { return (flags & sensor::kEncrypted) != 0; }
  uint32_t last_index() const { return sensor::last_index(flags, length); }
  uint32_t keys_left() const { return last_index() - newest.index; }
  // The indexes that its chain has passed, and that have no version.
  uint64_t missing() const {
    return std::max(newest.index + uint64_t{1}, uint64_t{lowest_index}) - lowest_index - readings;
  }
  std::string full_name() const { return group.text() + "/" + name; }

  // When the chain will be spent at its pace so far, if that is known and before the year 10000.
  std::optional<Timestamp> expected_end() const;

  friend bool operator==(const Sensor&, const Sensor&) = default;
};

static_assert(sizeof(Sensor) <= 192);

}  // namespace bbox::ledger

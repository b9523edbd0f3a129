// The bytes of version 1 of a sensor's storage; see docs/formats.md.
#pragma once

#include <stdint.h>

#include "frame_layout.h"
#include "storage.h"

namespace bbox {
namespace sensor {

constexpr uint32_t kStorageMagic = 0x62626f78;  // "bbox"
constexpr uint8_t kStorageVersion = 1;

// The slots and the cells' endurance are budgeted for this.
constexpr uint32_t kMaxStoredChainLength = static_cast<uint32_t>(1) << 26;

constexpr uint8_t kChecksumSize = 4;

// Written once: magic, version, flags, chain length, sensor id, payload key, checksum.
constexpr uint16_t kPayloadKeyAddress = 4 + 1 + 1 + 4 + kIdSize;

// The counter's ring. An entry: value, one byte of its checksum, lap.
constexpr uint16_t kCounterAddress = kPayloadKeyAddress + kKeySize + kChecksumSize;
constexpr uint8_t kCounterEntrySize = 4 + 1 + 1;
constexpr uint8_t kCounterEntries = 21;

// The checkpoint. A slot: depth, key, checksum.
constexpr uint8_t kSlotSize = 4 + kKeySize + kChecksumSize;
constexpr uint8_t kSlots = 21;
constexpr uint16_t kSlotsAddress = kStorageSize - kSlots * kSlotSize;

static_assert(kCounterAddress + kCounterEntries * kCounterEntrySize <= kSlotsAddress,
              "the counter runs into the slots");

}  // namespace sensor
}  // namespace bbox

#include "counter.h"

#include "record.h"
#include "storage_layout.h"

namespace bbox {
namespace sensor {
namespace {

uint16_t entry_address(uint8_t entry) {
  return static_cast<uint16_t>(kCounterAddress + entry * kCounterEntrySize);
}

}  // namespace

bool Counter::format(uint32_t value) {
  for (uint8_t entry = 0; entry < kCounterEntries; ++entry) {
    if (!write(entry, value, 0)) return false;
  }
  return true;
}

bool Counter::load() {
  newest_ = kCounterEntries - 1;
  while (newest_ > 0 && lap_of(newest_) != lap_of(0)) --newest_;
  RecordReader record(storage_, entry_address(newest_));
  value_ = record.word();
  const auto check = static_cast<uint8_t>(record.checksum());
  return record.byte() == check;
}

bool Counter::set(uint32_t value) {
  if (newest_ + 1 == kCounterEntries) return write(0, value, static_cast<uint8_t>(lap_of(0) + 1));
  return write(static_cast<uint8_t>(newest_ + 1), value, lap_of(0));
}

uint8_t Counter::lap_of(uint8_t entry) const {
  return storage_.read(static_cast<uint16_t>(entry_address(entry) + kCounterEntrySize - 1));
}

bool Counter::write(uint8_t entry, uint32_t value, uint8_t lap) {
  RecordWriter record(storage_, entry_address(entry));
  record.word(value);
  record.byte(static_cast<uint8_t>(record.checksum()));
  record.byte(lap);
  if (!record.succeeded()) return false;
  newest_ = entry;
  value_ = value;
  return true;
}

}  // namespace sensor
}  // namespace bbox

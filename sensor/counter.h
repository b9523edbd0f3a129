#pragma once

#include <stdint.h>

#include "storage.h"

namespace bbox {
namespace sensor {

// A number in storage that changes atomically and wears its cells evenly.
//
// Each value goes to the next entry of a ring, and the entry's last byte, the number of the lap,
// commits it. The newest entry is the last whose lap is that of the first. A lap byte that was cut
// short may read as anything; if it happens to commit its entry, the entry is whole by then.
class Counter {
 public:
  explicit Counter(Storage& storage) : storage_(storage) {}

  // Whether it was written.
  bool format(uint32_t value);
  // Whether the newest entry is intact.
  bool load();

  // These two require format() or load().
  uint32_t value() const { return value_; }
  // Whether it was written. If not, or if power fails meanwhile, either value may stand.
  bool set(uint32_t value);

 private:
  uint8_t lap_of(uint8_t entry) const;
  bool write(uint8_t entry, uint32_t value, uint8_t lap);

  Storage& storage_;
  uint32_t value_ = 0;
  uint8_t newest_ = 0;
};

}  // namespace sensor
}  // namespace bbox

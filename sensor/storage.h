#pragma once

#include <stdint.h>

namespace bbox {
namespace sensor {

constexpr uint16_t kStorageSize = 1024;

// kStorageSize bytes that outlast the power, such as EEPROM or FRAM.
//
// Writes take effect in order. When power fails during one, that byte may hold anything afterwards,
// but no other byte changes.
class Storage {
 public:
  // Waits for any write to finish, and tells what the cell really holds.
  virtual uint8_t read(uint16_t address) = 0;
  // Waits for any earlier write, but may return while the cell is still being programmed.
  virtual void write(uint16_t address, uint8_t value) = 0;

 protected:
  ~Storage() = default;
};

}  // namespace sensor
}  // namespace bbox

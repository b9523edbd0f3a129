#pragma once

#include <avr/eeprom.h>

#include "storage.h"

namespace bbox {
namespace sensor {

// The first kilobyte of an AVR's EEPROM. It keeps the promise of Storage only with the brown-out
// detector on: a processor on a sagging supply can write anywhere.
class AvrEeprom final : public Storage {
 public:
  static_assert(E2END + 1 >= kStorageSize, "this processor has too little EEPROM");

  uint8_t read(uint16_t address) override { return eeprom_read_byte(cell(address)); }
  void write(uint16_t address, uint8_t value) override { eeprom_write_byte(cell(address), value); }

 private:
  // NOLINTNEXTLINE(performance-no-int-to-ptr): avr-libc takes EEPROM addresses as pointers.
  static uint8_t* cell(uint16_t address) { return reinterpret_cast<uint8_t*>(address); }
};

}  // namespace sensor
}  // namespace bbox

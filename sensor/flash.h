// Constants that stay in flash. An AVR would otherwise copy them to its RAM at reset.
#pragma once

#include <string.h>

#ifdef __AVR__
#include <avr/pgmspace.h>
#define BBOX_IN_FLASH PROGMEM
#else
#define BBOX_IN_FLASH
#endif

namespace bbox {
namespace sensor {

inline void copy_from_flash(void* to, const void* from, size_t size) {
#ifdef __AVR__
  memcpy_P(to, from, size);
#else
  memcpy(to, from, size);
#endif
}

}  // namespace sensor
}  // namespace bbox

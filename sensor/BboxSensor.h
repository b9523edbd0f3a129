// The whole library, under the name by which the Arduino tools find it.
#pragma once

#include "cobs.h"
#include "sensor.h"

#ifdef __AVR__
#include "avr_eeprom.h"
#endif

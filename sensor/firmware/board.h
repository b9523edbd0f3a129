// An ATmega328P at 16 MHz, with pins named as on an Arduino Uno or Nano. Whatever waits, sleeps.
#pragma once

#include <stdint.h>

namespace bbox {
namespace board {

constexpr uint8_t kAnalogInputs = 6;

void start();

// A0 to A5, from 0 at ground to 1023 at the supply.
uint16_t read_analog(uint8_t input);
// Measured against the internal reference, which is good to a tenth. At most 9999.
uint16_t supply_millivolts();

// On TX, with 8 data bits, no parity and one stop bit. Returns once the byte has left.
void transmit(uint8_t byte);

// D13
void set_led(bool lit);

// Whether D2 is pulled low.
bool shutdown_requested();
// Holds D3 high, which says that power may go, for as long as the request stands.
void await_power_off();

// Ends early at a request to shut down. The watchdog's clock, which times it, is good to a tenth.
void sleep_seconds(uint16_t seconds);

}  // namespace board
}  // namespace bbox

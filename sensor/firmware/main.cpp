// Reads the analog inputs, signs, writes the frame to the serial line, and sleeps.
#include <avr/pgmspace.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "sensor/BboxSensor.h"

namespace bbox {
namespace {

using sensor::Status;

static_assert(BBOX_PERIOD >= 1 && BBOX_PERIOD <= 65535, "the period is 1 to 65535 seconds");

constexpr size_t kMaxReadingSize =
    sizeof R"({"adc":[1023,1023,1023,1023,1023,1023],"vcc":9999})" - 1;
constexpr uint16_t kSecondsBetweenComplaints = 10;

sensor::AvrEeprom eeprom;
sensor::Sensor<> chain(eeprom);

char* append(char* end, PGM_P text) { return end + strlen(strcpy_P(end, text)); }
char* append(char* end, uint16_t number) { return end + strlen(utoa(number, end, 10)); }

// Returns the size of the text, and writes a zero after it.
size_t take_reading(char* text) {
  char* end = text;
  for (uint8_t input = 0; input < board::kAnalogInputs; ++input) {
    end = append(end, input == 0 ? PSTR("{\"adc\":[") : PSTR(","));
    end = append(end, board::read_analog(input));
  }
  end = append(end, PSTR("],\"vcc\":"));
  end = append(end, board::supply_millivolts());
  return static_cast<size_t>(append(end, PSTR("}")) - text);
}

// Not inlined, so that the frame is off the stack while the sensor starts.
__attribute__((noinline)) Status send_reading() {
  // No other kind of frame is longer.
  uint8_t frame[sensor::frame_size(sensor::kSealed, kMaxReadingSize)];
  uint8_t* const payload = frame + sensor::kHeaderSize;
  const size_t size = take_reading(reinterpret_cast<char*>(payload));

  board::set_led(true);
  const auto result = chain.sign(payload, size, frame, sizeof frame);
  board::set_led(false);

  if (result.status == Status::ok) sensor::write_cobs(frame, result.size, board::transmit);
  return result.status;
}

PGM_P explain(Status status) {
  switch (status) {
    case Status::spent:
      return PSTR("the chain is spent; run bbox sensor renew");
    case Status::unprovisioned:
      return PSTR("the EEPROM holds no chain; run bbox sensor provision");
    case Status::newer_format:
    case Status::chain_too_long:
      return PSTR("the EEPROM's image needs newer firmware");
    case Status::damaged:
      return PSTR("the EEPROM is damaged; run bbox sensor renew");
    case Status::worn_out:
      return PSTR("the EEPROM is worn out; replace the board");
    default:
      return PSTR("the firmware cannot sign its reading");
  }
}

void transmit_text(PGM_P text) {
  for (uint8_t c = 0; (c = pgm_read_byte(text)) != 0; ++text) board::transmit(c);
}

// A line for a terminal, closed with a zero so that a peer logs it.
void complain(Status status) {
  transmit_text(PSTR("bbox: "));
  transmit_text(explain(status));
  transmit_text(PSTR("\r\n"));
  board::transmit(0);
}

[[noreturn]] void run() {
  board::start();
  Status status = chain.start();
  while (true) {
    if (board::shutdown_requested()) {
      status = chain.shut_down();
      board::await_power_off();
    } else if (status == Status::ok) {
      status = send_reading();
      if (status == Status::ok) board::sleep_seconds(BBOX_PERIOD);
    } else {
      complain(status);
      board::sleep_seconds(kSecondsBetweenComplaints);
    }
  }
}

}  // namespace
}  // namespace bbox

int main() { bbox::run(); }

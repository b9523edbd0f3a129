// Hashes a message and transmits the digest. The EEPROM holds how often to repeat a piece, the size
// of the piece, and the piece. The LED is lit while a piece is added.
#include "sensor/avr_eeprom.h"
#include "sensor/firmware/board.h"
#include "sensor/record.h"
#include "sensor/sha256.h"

int main() {
  namespace board = bbox::board;
  board::start();
  bbox::sensor::AvrEeprom eeprom;
  bbox::sensor::RecordReader input(eeprom, 0);
  const uint32_t repeats = input.word();
  const uint8_t size = input.byte();
  uint8_t piece[255];
  input.bytes(piece, size);

  bbox::sensor::Sha256 hash;
  for (uint32_t i = 0; i < repeats; ++i) {
    board::set_led(true);
    hash.add(piece, size);
    board::set_led(false);
  }
  uint8_t digest[32];
  hash.finish(digest);
  for (const uint8_t byte : digest) board::transmit(byte);
  while (true) board::sleep_seconds(1);
}

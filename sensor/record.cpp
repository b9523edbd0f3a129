#include "record.h"

namespace bbox {
namespace sensor {

// Bit by bit, since a table would cost more than the few records are worth.
void Crc32::add(uint8_t byte) {
  uint32_t remainder = remainder_ ^ byte;
  for (uint8_t i = 0; i < 8; ++i) {
    const bool carry = (remainder & 1) != 0;
    remainder >>= 1;
    if (carry) remainder ^= 0xedb88320;
  }
  remainder_ = remainder;
}

uint32_t read_word(Storage& storage, uint16_t address) {
  uint32_t value = 0;
  for (uint8_t i = 0; i < 4; ++i) value = value << 8 | storage.read(address++);
  return value;
}

void read_bytes(Storage& storage, uint16_t address, uint8_t* bytes, uint8_t size) {
  for (; size > 0; --size) *bytes++ = storage.read(address++);
}

uint8_t RecordReader::byte() {
  const uint8_t value = storage_.read(address_++);
  crc_.add(value);
  return value;
}

uint32_t RecordReader::word() {
  const uint32_t value = read_word(storage_, address_);
  skip(4);
  return value;
}

void RecordReader::bytes(uint8_t* out, uint8_t size) {
  for (; size > 0; --size) *out++ = byte();
}

void RecordReader::skip(uint8_t size) {
  for (; size > 0; --size) byte();
}

void RecordWriter::byte(uint8_t value) {
  if (!succeeded_) return;
  const uint16_t address = address_++;
  if (storage_.read(address) != value) storage_.write(address, value);
  crc_.add(value);  // while the cell is being programmed
  succeeded_ = storage_.read(address) == value;
}

void RecordWriter::word(uint32_t value) {
  for (uint8_t i = 0; i < 4; ++i, value <<= 8) byte(static_cast<uint8_t>(value >> 24));
}

void RecordWriter::bytes(const uint8_t* values, uint8_t size) {
  if (!succeeded_) return;
  const uint16_t first = address_;
  for (uint8_t i = 0; i < size; ++i) {
    storage_.write(address_++, values[i]);
    crc_.add(values[i]);
  }
  Storage& storage = storage_;
  uint8_t difference = 0;
  for (uint8_t i = 0; i < size; ++i)
    difference |= static_cast<uint8_t>(storage.read(static_cast<uint16_t>(first + i)) ^ values[i]);
  succeeded_ = difference == 0;
}

}  // namespace sensor
}  // namespace bbox

// Consecutive fields in storage, with a running CRC-32 of them. Integers are big-endian.
#pragma once

#include <stdint.h>

#include "storage.h"

namespace bbox {
namespace sensor {

class Crc32 {
 public:
  void add(uint8_t byte);
  uint32_t value() const { return ~remainder_; }

 private:
  uint32_t remainder_ = 0xffffffff;
};

// Skips the cost of a checksum, for a record that has been found intact before.
uint32_t read_word(Storage& storage, uint16_t address);
void read_bytes(Storage& storage, uint16_t address, uint8_t* bytes, uint8_t size);

class RecordReader {
 public:
  RecordReader(Storage& storage, uint16_t address) : storage_(storage), address_(address) {}

  uint8_t byte();
  uint32_t word();
  void bytes(uint8_t* out, uint8_t size);
  void skip(uint8_t size);

  // Whether the next word is the checksum of all before it.
  bool ends_intact() const { return read_word(storage_, address_) == checksum(); }
  uint32_t checksum() const { return crc_.value(); }

 private:
  Storage& storage_;
  uint16_t address_;
  Crc32 crc_;
};

// Reads back each field that it writes, and writes no more after one has failed.
class RecordWriter {
 public:
  RecordWriter(Storage& storage, uint16_t address) : storage_(storage), address_(address) {}

  // These two spare a cell that already holds its byte.
  void byte(uint8_t value);
  void word(uint32_t value);
  // For keys, which change throughout. It is quicker, as it never waits to look at a cell first.
  void bytes(const uint8_t* values, uint8_t size);

  uint32_t checksum() const { return crc_.value(); }
  // Whether all so far is durable.
  bool succeeded() const { return succeeded_; }

 private:
  Storage& storage_;
  uint16_t address_;
  Crc32 crc_;
  bool succeeded_ = true;
};

}  // namespace sensor
}  // namespace bbox

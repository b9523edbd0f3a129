#pragma once

#include "core/bytes.h"
#include "sensor/storage.h"

namespace bbox::sim {

// A sensor's storage as an image in memory. It is blank as an erased EEPROM is.
class MemoryStorage : public sensor::Storage {
 public:
  explicit MemoryStorage(Bytes image = Bytes(sensor::kStorageSize, '\xff'))
      : image_(std::move(image)) {}
  virtual ~MemoryStorage() = default;

  uint8_t read(uint16_t address) override { return static_cast<uint8_t>(image_.at(address)); }
  void write(uint16_t address, uint8_t value) override {
    image_.at(address) = static_cast<char>(value);
  }

  const Bytes& image() const { return image_; }

 private:
  Bytes image_;
};

}  // namespace bbox::sim

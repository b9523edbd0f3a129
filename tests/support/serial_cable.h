// A sensor's end of a serial line.
#pragma once

#include "core/file.h"

namespace bbox::test {

// A pseudo-terminal under a name of its own, which comes and goes as a USB device's does.
class SerialCable {
 public:
  explicit SerialCable(Path device);
  SerialCable(const SerialCable&) = delete;
  SerialCable& operator=(const SerialCable&) = delete;
  ~SerialCable();

  // Waits while the reader is behind.
  void write(ByteView bytes) const;
  // As the reader has set it, such as B9600.
  unsigned speed() const;

 private:
  Path device_;
  Descriptor master_;
};

}  // namespace bbox::test

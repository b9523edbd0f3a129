#pragma once

#include "net/sensors/source.h"

namespace bbox::net {

// A terminal device, with 8 data bits, no parity, one stop bit and no flow control.
struct SerialLine {
  // Refuses a speed that Linux has no name for.
  static Result<void> check_baud(uint64_t baud);

  Path device;
  uint64_t baud = 9'600;

  std::string name() const { return "serial " + device.string(); }

  // A Source::Session. It never writes to the line.
  Result<void> listen(const Source::Sink& sink) const;
};

}  // namespace bbox::net

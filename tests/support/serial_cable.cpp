#include "tests/support/serial_cable.h"

#include <cerrno>
#include <cstdlib>
#include <stdexcept>

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

namespace bbox::test {

SerialCable::SerialCable(Path device)
    : device_(std::move(device)), master_(::posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC)) {
  std::array<char, 64> name{};
  if (!master_ || ::unlockpt(master_.get()) != 0 ||
      ::ptsname_r(master_.get(), name.data(), name.size()) != 0) {
    throw std::runtime_error("cannot make a pseudo-terminal: " + system_message(errno));
  }
  std::filesystem::create_symlink(name.data(), device_);
}

// The name goes first, since another test may be given the terminal next.
SerialCable::~SerialCable() { ::unlink(device_.c_str()); }

void SerialCable::write(ByteView bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = ::write(master_.get(), bytes.data(), bytes.size());
    if (written < 0) throw std::runtime_error("cannot write to the line: " + system_message(errno));
    bytes.remove_prefix(static_cast<size_t>(written));
  }
}

unsigned SerialCable::speed() const {
  termios mode{};
  BBOX_CHECK(::tcgetattr(master_.get(), &mode) == 0);
  return ::cfgetispeed(&mode);
}

}  // namespace bbox::test

#include "net/sensors/serial.h"

#include <cerrno>
#include <map>

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include "core/log.h"
#include "core/strings.h"
#include "net/sensors/serial_decoder.h"

namespace bbox::net {
namespace {

const std::map<uint64_t, speed_t>& line_speeds() {
  static const std::map<uint64_t, speed_t> speeds{
      {300, B300},        {600, B600},        {1'200, B1200},        {2'400, B2400},
      {4'800, B4800},     {9'600, B9600},     {19'200, B19200},      {38'400, B38400},
      {57'600, B57600},   {115'200, B115200}, {230'400, B230400},    {460'800, B460800},
      {500'000, B500000}, {921'600, B921600}, {1'000'000, B1000000}, {2'000'000, B2000000}};
  return speeds;
}

Result<Descriptor> open_line(const SerialLine& settings) {
  Descriptor line(::open(settings.device.c_str(), O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!line) {
    return fail("{}{}", system_message(errno),
                errno == EACCES ? "; add this user to the device's group, often dialout" : "");
  }
  // Two readers would each get half of the bytes.
  if (::flock(line.get(), LOCK_EX | LOCK_NB) != 0) return fail("another reader has locked it");
  termios mode{};
  if (::tcgetattr(line.get(), &mode) != 0) return fail("it is not a serial device");
  ::cfmakeraw(&mode);
  mode.c_iflag &= ~tcflag_t{IXOFF | INPCK};
  // Dropping DTR at close, and raising it at the next open, would reset an Arduino.
  mode.c_cflag = (mode.c_cflag | CLOCAL | CREAD) & ~tcflag_t{CSTOPB | CRTSCTS | HUPCL};
  if (::cfsetspeed(&mode, line_speeds().at(settings.baud)) != 0 ||
      ::tcsetattr(line.get(), TCSANOW, &mode) != 0) {
    return fail("cannot set {} baud: {}", settings.baud, system_message(errno));
  }
  return line;
}

}  // namespace

Result<void> SerialLine::check_baud(uint64_t baud) {
  if (line_speeds().contains(baud)) return {};
  std::vector<std::string> known;
  for (const auto& speed : line_speeds()) known.push_back(std::to_string(speed.first));
  return fail("expected one of {}", join(known, ", "));
}

Result<void> SerialLine::listen(const Source::Sink& sink) const {
  const Descriptor line = BBOX_TRY(open_line(*this));
  sink.connected();
  SerialDecoder decoder;
  uint64_t complaints = 0;
  std::array<char, 4'096> buffer{};
  while (true) {
    if (BBOX_TRY(sink.wait(line.get(), POLLIN, 1h)) == 0) continue;
    const ssize_t size = ::read(line.get(), buffer.data(), buffer.size());
    if (size < 0 && (errno == EAGAIN || errno == EINTR)) continue;
    if (size == 0 || (size < 0 && errno == EIO)) return fail("the device has gone away");
    if (size < 0) return fail("{}", system_message(errno));

    SerialDecoder::Output heard = decoder.feed({buffer.data(), static_cast<size_t>(size)});
    for (Bytes& frame : heard.frames) sink.deliver(std::move(frame));
    sink.discard(heard.noise);
    for (const std::string& complaint : heard.complaints) {
      if (log::worth_a_line(++complaints))
        log::warn("a device on {} says, unsigned: {}", sink.name(), complaint);
    }
  }
}

}  // namespace bbox::net

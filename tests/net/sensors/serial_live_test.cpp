// A real peer on a pseudo-terminal.
#include <termios.h>

#include "core/random.h"
#include "net/sensors/serial_decoder.h"
#include "tests/support/listening_peer.h"
#include "tests/support/serial_cable.h"

namespace bbox::test {
namespace {

TEST(SerialLink, NoiseCostsOnlyTheFramesThatItTouches) {
  const ListeningPeer peer;
  const SerialCable cable(peer.scratch() / "tty");
  peer.listen("serial: {device: ../../tty, baud: 115200}");
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects());
  EXPECT_EQ(cable.speed(), B115200);

  Random random(1);
  std::string intact;
  for (int i = 1; i <= 300; ++i) {
    // A terminal that was not raw would act on these.
    const std::string payload = fmt::format("{} \r\x03\x04\x11\x13\x7f\xff", i);
    Bytes packet = net::encode_for_serial(boiler.sign(payload));
    if (i % 3 == 1) {
      packet[random.below(packet.size())] ^= 0x40;
    } else {
      intact += payload + "\n";
    }
    cable.write(random.bytes(i % 2 == 0 ? random.below(2'000) : 0) + packet);
  }
  EXPECT_EQ(peer.await_readings("boiler", 200), intact);
  EXPECT_GT(number_at(peer.link(), "discarded_bytes"), 100'000);
}

TEST(SerialLink, DeviceMayComeLateAndGoAndComeBack) {
  const ListeningPeer peer;
  peer.listen("serial: ../../tty");
  sim::Device boiler = peer.enroll("boiler");

  std::string expected;
  for (size_t round = 1; round <= 3; ++round) {
    ASSERT_TRUE(peer.reports("No such file"));
    const SerialCable cable(peer.scratch() / "tty");
    ASSERT_TRUE(peer.connects());
    cable.write(net::encode_for_serial(boiler.sign("21.5")));
    cable.write(net::encode_for_serial(boiler.sign("unplugged")).substr(0, 40));
    EXPECT_EQ(peer.await_readings("boiler", round), expected += "21.5\n");
    EXPECT_EQ(number_at(peer.link(), "connections"), round);
  }
  EXPECT_TRUE(peer.logs("the device has gone away"));
}

TEST(SerialLink, LineThatCannotBeUsedIsNamedAndHoldsUpNoOther) {
  const ListeningPeer peer;
  peer.scratch().write("file", "");
  const SerialCable cable(peer.scratch() / "tty");
  std::filesystem::create_symlink("tty", peer.scratch() / "alias");
  peer.listen("serial: [../../file, ../../tty, ../../alias]");
  sim::Device boiler = peer.enroll("boiler");

  EXPECT_TRUE(peer.reports("it is not a serial device", 0));
  EXPECT_TRUE(peer.logs("another reader has locked it"));
  ASSERT_TRUE(peer.logs("hearing serial"));
  cable.write(net::encode_for_serial(boiler.sign("21.5")));
  EXPECT_EQ(peer.await_readings("boiler", 1), "21.5\n");
}

}  // namespace
}  // namespace bbox::test

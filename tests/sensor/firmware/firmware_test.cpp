// The firmware as it ships, on a simulated board.
#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"
#include "net/sensors/serial_decoder.h"
#include "tests/sensor/firmware/board.h"
#include "tests/sensor/firmware/model_chain.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

std::string digest_on_board(ByteView piece, uint32_t repeats = 1) {
  Board board(big_endian(repeats) + static_cast<char>(piece.size()) + Bytes(piece),
              avr_program("hasher.elf"));
  EXPECT_TRUE(board.run_until([&] { return board.output().size() == Digest::kSize; }));
  return to_hex(board.output());
}

Bytes image_with(uint32_t length, uint8_t flags = 0) {
  return must(device_for("boiler", length, flags).storage_image());
}

uint32_t next_index(Board& board) { return Frame(board.next_frame()).index(); }

std::vector<std::string> next_complaints(Board& board) {
  return net::SerialDecoder().feed(board.next_packet()).complaints;
}

TEST(AvrSha256, GivesTheNistExamples) {
  EXPECT_EQ(digest_on_board(""),
            "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  EXPECT_EQ(digest_on_board("abc"),
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  EXPECT_EQ(digest_on_board("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq"),
            "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1");
  EXPECT_EQ(digest_on_board(Bytes(250, 'a'), 4'000),
            "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0");
}

TEST(AvrSha256, AgreesWithThePortableOneAtEveryLength) {
  Random random(1);
  for (size_t size = 0; size <= 255; ++size) {
    const Bytes message = random.bytes(size);
    sensor::Sha256 portable;
    portable.add(octets(message), size);
    Digest expected;
    portable.finish(expected.data());
    ASSERT_EQ(digest_on_board(message), expected.hex()) << size << " bytes";
  }
}

TEST(Firmware, SignsWhatItsInputsReadOnceASecondAndOtherwiseSleeps) {
  sim::Device twin = device_for("boiler", 10);
  Board board(must(twin.storage_image()));
  board.set_analog(0, 5'000);
  board.set_analog(3, 1'000);
  EXPECT_EQ(board.next_frame(), twin.sign(R"({"adc":[1023,0,0,204,0,0],"vcc":5001})"));
  board.set_analog(3, 4'000);
  EXPECT_EQ(board.next_frame(), twin.sign(R"({"adc":[1023,0,0,818,0,0],"vcc":5001})"));

  EXPECT_THAT(board.uptime(), AllOf(::testing::Gt(1s), ::testing::Lt(1'500ms)));
  EXPECT_GT(board.time_asleep(), board.uptime() * 9 / 10);
}

TEST(Firmware, EveryKindOfFrameIsTheHostsAndFitsItsRamOnTheLongestChain) {
  // Many pebbles are on the move here, and the third signature saves them.
  constexpr uint32_t kRemaining = 0x2aaaa02;
  const std::string reading = R"({"adc":[1023,1023,1023,1023,1023,1023],"vcc":5001})";
  for (uint8_t flags = 0; flags <= (sensor::kKeyed | sensor::kEncrypted); ++flags) {
    if (!sensor::are_known_flags(flags)) continue;
    SCOPED_TRACE(fmt::format("flags {}", flags));
    Random keys(flags);
    sim::MemoryStorage storage(image_of(1 << 26, kRemaining, flags, [&](uint32_t /*depth*/) {
      return std::bit_cast<sensor::Pebble>(ChainKey::read(keys.bytes(ChainKey::kSize)));
    }));
    Board board(storage.image());
    for (int input = 0; input < 6; ++input) board.set_analog(input, 5'000);
    sensor::Sensor<> host(storage, host_keyed_hash);
    ASSERT_EQ(host.start(), sensor::Status::ok);

    for (int i = 0; i < 5; ++i) {
      Bytes frame(sensor::frame_size(flags, reading.size()), '\0');
      host.sign(octets(reading), reading.size(), writable_octets(frame), frame.size());
      EXPECT_EQ(to_hex(board.next_frame()), to_hex(frame));
    }
    EXPECT_EQ(to_hex(board.eeprom()), to_hex(storage.image()));
    EXPECT_GT(board.eeprom_writes(), sensor::kSlotSize);
    EXPECT_LE(board.peak_ram(), sensor::is_keyed(flags) ? 1'450 : 1'400);
  }
}

TEST(Firmware, SpentChainStopsSigningAndSaysSoAlsoAfterAReboot) {
  Board board(image_with(3, sensor::kSealed));
  EXPECT_EQ(next_index(board), 1);
  EXPECT_EQ(next_index(board), 2);
  const auto says_so = ElementsAre("the chain is spent; run bbox sensor renew");
  EXPECT_THAT(next_complaints(board), says_so);
  EXPECT_THAT(next_complaints(board), says_so);
  board.power_cycle();
  EXPECT_THAT(next_complaints(board), says_so);
}

TEST(Firmware, BlankEepromIsNamedAndLeftAlone) {
  Board board(sim::MemoryStorage().image());
  EXPECT_THAT(next_complaints(board), ElementsAre(HasSubstr("holds no chain")));
  EXPECT_EQ(board.eeprom_writes(), 0);
}

TEST(FieldReports, BoardThatIsAskedToShutDownSkipsNoIndex) {
  Board board(image_with(100));
  for (uint32_t index = 1; index <= 8; ++index) EXPECT_EQ(next_index(board), index);
  board.request_shutdown(true);
  ASSERT_TRUE(board.run_until([&] { return board.ready_for_power_off(); }));
  board.power_cycle();
  EXPECT_EQ(next_index(board), 9);

  // Unasked, it skips what it had reserved.
  EXPECT_EQ(next_index(board), 10);
  board.power_cycle();
  EXPECT_EQ(next_index(board), 12);
}

TEST(Firmware, GoesOnWhenARequestToShutDownIsWithdrawn) {
  Board board(image_with(100));
  for (uint32_t index = 1; index <= 4; ++index) EXPECT_EQ(next_index(board), index);
  board.request_shutdown(true);
  board.run_for(10s);
  EXPECT_THAT(board.output(), IsEmpty());
  board.request_shutdown(false);
  EXPECT_EQ(next_index(board), 5);
  EXPECT_FALSE(board.ready_for_power_off());
  board.power_cycle();
  EXPECT_EQ(next_index(board), 6);
}

}  // namespace
}  // namespace bbox::test

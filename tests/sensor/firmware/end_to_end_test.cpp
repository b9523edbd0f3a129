// A provisioned board in the simulator, wired to a real peer.
#include <boost/json/parse.hpp>

#include "core/crypto/frame.h"
#include "core/strings.h"
#include "net/sensors/serial_decoder.h"
#include "sensor/storage_layout.h"
#include "tests/sensor/firmware/board.h"
#include "tests/support/listening_peer.h"
#include "tests/support/serial_cable.h"

namespace bbox::test {
namespace {

class WiredBoard : public ::testing::Test {
 protected:
  void SetUp() override {
    peer.listen("serial: " + (peer.scratch() / "tty").string());
    ASSERT_TRUE(peer.connects());
  }

  Outcome provision(const std::string& name, Words options) const {
    options.insert(options.begin(), {"sensor", "provision", name, "--group", "group1", "--out",
                                     peer.scratch() / name});
    return peer.run(options);
  }

  Bytes image(const std::string& name) const {
    return read_intel_hex(peer.scratch() / name / "eeprom.hex");
  }

  // Every version of every reading, once there are so many.
  boost::json::array readings(const std::string& name, size_t count) const {
    peer.await_readings(name, count);
    const std::string lines =
        peer.output_of({"readings", "--sensor", name, "--all", "--format", "jsonl"});
    boost::json::array all;
    for (const std::string_view line : split(lines, '\n')) {
      if (!line.empty()) all.push_back(boost::json::parse(line));
    }
    return all;
  }

  ListeningPeer peer;
  SerialCable cable{peer.scratch() / "tty"};
};

TEST_F(WiredBoard, ReadingsOfAFullLengthChainAreCommittedAndConfirmed) {
  const Outcome provisioned = provision("boiler", {});
  ASSERT_EQ(provisioned.status, 0) << provisioned.err;
  EXPECT_THAT(provisioned.err, AllOf(HasSubstr("67108864 keys"), HasSubstr(" 50%\n")));

  Board board(image("boiler"));
  for (uint32_t volts = 0; volts <= 5; ++volts) {
    board.set_analog(0, 1'000 * volts);
    cable.write(board.next_packet());
  }
  std::vector<std::string> seen;
  for (const auto& reading : readings("boiler", 6)) {
    seen.push_back(fmt::format("{} {} {}", number_at(reading, "index"), text_at(reading, "status"),
                               text_at(reading, "text")));
  }
  EXPECT_THAT(seen, ElementsAre(R"(1 confirmed {"adc":[0,0,0,0,0,0],"vcc":5001})",
                                R"(2 confirmed {"adc":[204,0,0,0,0,0],"vcc":5001})",
                                R"(3 confirmed {"adc":[409,0,0,0,0,0],"vcc":5001})",
                                R"(4 confirmed {"adc":[613,0,0,0,0,0],"vcc":5001})",
                                R"(5 confirmed {"adc":[818,0,0,0,0,0],"vcc":5001})",
                                R"(6 recorded {"adc":[1023,0,0,0,0,0],"vcc":5001})"));
  EXPECT_EQ(peer.verify(ListeningPeer::kName).status, 0);
}

TEST_F(WiredBoard, EncryptedReadingsComeBackInTheClearAndThePeerLogsTheChainsEnd) {
  ASSERT_EQ(provision("boiler", {"--length", "3", "--encrypted"}).status, 0);
  Board board(image("boiler"));
  for (int i = 0; i < 3; ++i) {
    const Bytes packet = board.next_packet();
    EXPECT_THAT(packet, Not(HasSubstr(R"("adc":)")));
    cable.write(packet);
  }
  const std::string line = "{\"adc\":[0,0,0,0,0,0],\"vcc\":5001}\n";
  EXPECT_EQ(peer.await_readings("boiler", 2), line + line);
  EXPECT_TRUE(peer.logs("says, unsigned: the chain is spent"));
}

// The index in a frame of which the line has carried this much, if that reaches so far.
std::optional<uint32_t> index_in(ByteView packet) {
  if (packet.size() <= sensor::kLengthOffset) return std::nullopt;
  Bytes bytes(packet);
  for (size_t code = 0; code < bytes.size() && bytes[code] != 0;)
    code += static_cast<uint8_t>(std::exchange(bytes[code], 0));
  return read_big_endian<uint32_t>(ByteView(bytes).substr(1 + sensor::kIndexOffset));
}

// Chooses when the power fails. Time alone would nearly always find the board asleep.
class Outages {
 public:
  struct Tally {
    int booting = 0;
    int signing = 0;
    int in_the_counter = 0;
    int in_a_slot = 0;
    int transmitting = 0;
  };

  explicit Outages(uint64_t seed) : random_(seed) {}

  void run_to_the_next(Board& board) {
    const uint64_t kind = random_.below(10);
    if (kind < 3) {
      board.run_for(within(150ms));
    } else {
      // A save comes once in hundreds of signatures, so one that is met is seldom let finish.
      const size_t signatures = random_.below(random_.chance(0.1) ? 100 : 4);
      const bool spare_saves = random_.chance(0.05);
      const auto saving = [&] {
        return !spare_saves && board.cell_being_written() >= sensor::kSlotsAddress;
      };
      board.run_until([&] { return saving() || board.flashes().size() >= signatures; }, 200s);
      if (saving()) {
        board.run_for(within(Board::kEepromWriteTime * sensor::kSlotSize));
      } else if (kind < 6) {
        board.run_until([&] { return board.cell_being_written().has_value(); }, 200s);
        board.run_for(within(Board::kEepromWriteTime * 3));
      } else {
        board.run_until([&] { return board.lit(); });
        board.run_for(within(kind < 8 ? 15ms : 200ms));
      }
    }
    count(board);
  }

  const Tally& tally() const { return tally_; }

 private:
  Cycles within(Cycles time) {
    return Cycles(1 + random_.below(static_cast<uint64_t>(time.count())));
  }

  void count(const Board& board) {
    if (const auto cell = board.cell_being_written()) {
      ++(*cell < sensor::kSlotsAddress ? tally_.in_the_counter : tally_.in_a_slot);
    } else if (board.lit()) {
      ++tally_.signing;
    } else if (board.flashes().empty()) {
      ++tally_.booting;
    } else if (!board.output().empty() && board.output().back() != '\0') {
      ++tally_.transmitting;
    }
  }

  Random random_;
  Tally tally_;
};

TEST_F(WiredBoard, KeyedAndEncryptedReadingsCommitAcrossPowerCuts) {
  ASSERT_EQ(provision("boiler", {"--length", "4096", "--keyed", "--encrypted"}).status, 0);
  Board board(image("boiler"));
  Outages outages(2);
  size_t whole = 0;
  const auto transmit = [&](const Bytes& output) {
    EXPECT_THAT(output, Not(HasSubstr(R"("adc":)")));
    cable.write(output);
    whole += static_cast<size_t>(std::ranges::count(output, '\0'));
  };
  for (int cut = 0; cut < 60; ++cut) {
    outages.run_to_the_next(board);
    transmit(board.take_output());
    board.power_cycle();
  }
  transmit(board.next_packet());

  const boost::json::array all = readings("boiler", whole);
  ASSERT_EQ(all.size(), whole);
  EXPECT_GT(number_at(all.back(), "index"), whole);
  for (const auto& reading : all) {
    EXPECT_EQ(text_at(reading, "text"), R"({"adc":[0,0,0,0,0,0],"vcc":5001})");
    EXPECT_EQ(text_at(reading, "status"), &reading == &all.back() ? "recorded" : "confirmed");
  }
}

TEST_F(WiredBoard, ThousandPowerCutsReuseNoIndexAndEveryWholeFrameIsAccepted) {
  ASSERT_EQ(provision("boiler", {"--length", "32768"}).status, 0);
  Board board(image("boiler"));
  Outages outages(1);
  uint32_t newest = 0;
  std::vector<uint64_t> whole;
  const auto transmit = [&](const Bytes& output) {
    cable.write(output);
    const std::vector<std::string_view> packets = split(output, '\0');
    for (const std::string_view& packet : packets) {
      const std::optional<uint32_t> index = index_in(packet);
      if (!index) continue;
      ASSERT_GT(*index, std::exchange(newest, *index));
      if (&packet != &packets.back()) whole.push_back(*index);
    }
  };
  // Where a cut lands varies with the key, so it may take more than a thousand to cover each phase.
  const auto fewest_in_a_phase = [&] {
    const Outages::Tally cuts = outages.tally();
    return std::min(
        {cuts.booting, cuts.signing, cuts.in_the_counter, cuts.in_a_slot, cuts.transmitting});
  };
  for (uint32_t cut = 0; cut < 1'000 || (cut < 2'000 && fewest_in_a_phase() < 50); ++cut) {
    // An index that was used again would then sign another reading.
    board.set_analog(0, 5 * (cut % 1'000));
    outages.run_to_the_next(board);
    ASSERT_NO_FATAL_FAILURE(transmit(board.take_output()));
    board.power_cycle();
  }
  transmit(board.next_packet());

  std::vector<uint64_t> committed;
  int confirmed = 0;
  for (const auto& reading : readings("boiler", whole.size())) {
    committed.push_back(number_at(reading, "index"));
    confirmed += text_at(reading, "status") == "confirmed" ? 1 : 0;
  }
  EXPECT_EQ(committed, whole);
  EXPECT_EQ(confirmed, whole.size() - 1);
  EXPECT_THAT(array_at(boost::json::parse(peer.output_of({"alarms", "--json"})), "alarms"),
              SizeIs(0));

  const Outages::Tally cuts = outages.tally();
  fmt::print(
      "{} frames up to index {}; cuts: {} booting, {} signing, {} in the counter, {} in a slot, {} "
      "transmitting\n",
      whole.size(), newest, cuts.booting, cuts.signing, cuts.in_the_counter, cuts.in_a_slot,
      cuts.transmitting);
  EXPECT_GE(fewest_in_a_phase(), 50);
}

}  // namespace
}  // namespace bbox::test

// The files of a new chain, and what takes them.
#include <boost/json/parse.hpp>

#include "core/crypto/frame.h"
#include "ledger/blocks/enrolment.h"
#include "sensor-sim/label.h"
#include "sensor-sim/state_file.h"
#include "tests/sensor/firmware/board.h"
#include "tests/support/listening_peer.h"

namespace bbox::test {
namespace {

Outcome provision_offline(const Path& folder, const std::string& name = "boiler",
                          const std::string& length = "1000") {
  return run({"sensor", "provision", name, "--length", length, "--no-enroll", "--out", folder});
}

sim::Device device_in(const Path& folder) {
  return must(must(sim::StateFile::open(folder / "sensor.state")).load());
}

TEST(Provision, ImageAndStateHoldOneChainAndAreTheOwnersAlone) {
  const TempFolder folder;
  ASSERT_EQ(provision_offline(folder.path()).status, 0);

  Board board(read_intel_hex(folder / "eeprom.hex"));
  const Bytes frame = board.next_frame();
  EXPECT_EQ(frame, device_in(folder.path()).sign(Frame(frame).content().payload));
  using std::filesystem::perms;
  for (const char* secret : {"eeprom.hex", "sensor.state"})
    EXPECT_EQ(status(folder / secret).permissions(), perms::owner_read | perms::owner_write);
}

TEST(Provision, NeverOverwritesAChain) {
  const TempFolder folder;
  folder.write("eeprom.hex", "precious");
  const Outcome outcome = provision_offline(folder.path());
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("eeprom.hex already exists"));
  EXPECT_EQ(contents_of(folder / "eeprom.hex"), "precious");
  EXPECT_FALSE(path_exists(folder / "sensor.state"));
}

TEST(Provision, AvrdudeCommandKeepsTheFolderOneWordOfAShell) {
  const TempFolder scratch;
  const Path folder = scratch / "hall's $(echo east) wing";
  const std::string out = provision_offline(folder).out;
  const size_t start = out.find("avrdude ");
  ASSERT_NE(start, std::string::npos) << out;

  EXPECT_EQ(
      tool_output({"sh", "-c", "printf '%s|' " + out.substr(start, out.find('\n', start) - start)}),
      fmt::format("avrdude|-p|m328p|-c|usbasp|-U|eeprom:w:{}/eeprom.hex:i|", folder.string()));
}

TEST(Provision, ScannedLabelEnrolsASensorThatWasMadeWithNoNetwork) {
  const std::string name = "Kessel 3: \"süd\" 100%";
  const ListeningPeer peer;
  peer.listen("udp: " + peer.ports()[40].text());
  const Path folder = peer.scratch() / "boiler";
  ASSERT_EQ(provision_offline(folder, name).status, 0);

  const std::string scanned =
      tool_output({"zbarimg", "--quiet", "--raw", "--nodbus", folder / "label.png"});
  EXPECT_EQ(scanned, contents_of(folder / "label.txt"));
  EXPECT_THAT(scanned, ::testing::MatchesRegex("bbox-sensor:1:Kessel[%0-9A-Za-z]+:" +
                                               device_in(folder).public_key().hex() +
                                               ":1000:2:[0-9a-f]{8}\n"));
  peer.output_of({"sensor", "enroll", "--label", scanned, "--group", "group1"});

  EXPECT_EQ(
      shell(
          peer,
          "echo 21.5 | bbox sensor send --state boiler/sensor.state --group group1 --cluster plant")
          .out,
      "sent 1 reading; 998 keys left\n");
  EXPECT_EQ(peer.await_readings(name, 1), "21.5\n");
}

TEST(Label, AnyMisreadCharacterIsRefusedAndSoIsAnotherKindOfText) {
  const std::string label = sim::label_of(ledger::enrolment_of("boiler", ChainKey(), 1'000, 2));
  EXPECT_EQ(must(sim::parse_label(" " + label + "\r\n")).name(), "boiler");
  for (size_t i = 0; i < label.size(); ++i) {
    std::string misread = label;
    misread[i] = misread[i] == '7' ? '8' : '7';
    EXPECT_FALSE(sim::parse_label(misread)) << misread;
    EXPECT_FALSE(sim::parse_label(label.substr(0, i)));
  }
  EXPECT_THAT(error_of(sim::parse_label(label.substr(0, 50))), HasSubstr("cut short or misread"));
  EXPECT_THAT(error_of(sim::parse_label("WIFI:S:plant;;")), HasSubstr("not a sensor's label"));
  EXPECT_THAT(error_of(sim::parse_label("bbox-sensor:3:new")), HasSubstr("version 3, newer"));
}

TEST(StateFile, SensorSimAndSendTakeTurnsOnOneChainUntilItIsSpent) {
  const ListeningPeer peer;
  peer.listen("udp: " + peer.ports()[40].text());
  const Outcome outcome = shell(peer, R"(
      bbox sensor provision boiler --group group1 --length 9 --out boiler --cluster plant >&2
      seq 3 > log
      bbox sensor-sim --state boiler/sensor.state --replay log --wait --cluster plant
      echo 4 | bbox sensor send --state boiler/sensor.state --group group1 --cluster plant
      until bbox readings --sensor boiler --format raw --cluster plant | grep -qx 4; do :; done
      bbox sensor-sim --state boiler/sensor.state --rate 1000 --wait --cluster plant)");

  EXPECT_EQ(outcome.out,
            "sent 3 readings from 1 sensor\ncommitted 3 readings\nsent 1 reading; 4 keys left\n"
            "sent 4 readings from 1 sensor\ncommitted 4 readings\n");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("error: the chain is spent; run bbox sensor renew"));
  EXPECT_THAT(peer.await_readings("boiler", 8),
              ::testing::MatchesRegex("1\n2\n3\n4\n(\\{\"celsius\":[0-9.]+\\}\n){4}"));
  EXPECT_EQ(peer.output_of({"alarms", "--json"}).find("boiler"), std::string::npos);
}

TEST(StateFile, SensorSimRefusesOneThatIsInUseOrNotEnrolled) {
  const ListeningPeer peer;
  peer.listen("udp: " + peer.ports()[40].text());
  ASSERT_EQ(provision_offline(peer.scratch() / "boiler").status, 0);
  const Path file = peer.scratch() / "boiler/sensor.state";

  EXPECT_THAT(peer.run({"sensor-sim", "--state", file}).err, HasSubstr("is not enrolled"));
  const sim::StateFile held = must(sim::StateFile::open(file));
  EXPECT_THAT(peer.run({"sensor-sim", "--state", file}).err,
              HasSubstr("another process is signing with it"));
}

}  // namespace
}  // namespace bbox::test

// Chains that the release made, and programs that were written for its sensor library.
#include "core/crypto/frame.h"
#include "sensor-sim/state_file.h"
#include "tests/compat/release.h"
#include "tests/sensor/firmware/board.h"
#include "tests/sensor/firmware/sketch.h"

namespace bbox::test {
namespace {

class ReleasedSensor : public ::testing::Test {
 protected:
  // The EEPROM image of a new chain.
  Bytes provision(const std::string& name, Words options = {}) const {
    options.insert(options.begin(), {"sensor", "provision", name, "--group", "group1", "--length",
                                     "2000", "--out", cluster.scratch() / name});
    cluster.output_of(options);
    return read_intel_hex(cluster.scratch() / name / "eeprom.hex");
  }

  // From this image on, the program signs what the released firmware would.
  void expect_same_frames(const Bytes& eeprom, const Path& program) const {
    Board released(eeprom, released_firmware);
    Board other(eeprom, program);
    for (int i = 0; i < 3; ++i)
      EXPECT_EQ(to_hex(other.next_frame()), to_hex(released.next_frame()));
  }

  const ReleasedCluster cluster{{"--orderers", "1", "--peers", "1"}};
  const Path released_firmware = release_folder() / "build-firmware/firmware.elf";
};

TEST_F(ReleasedSensor, ImageOfEachKindSignsTheSameFramesUnderTodaysFirmware) {
  for (const Bytes& image : {provision("sealed"), provision("plain", {"--no-seal"}),
                             provision("secret", {"--encrypted"})})
    expect_same_frames(image, avr_program("firmware.elf"));
}

TEST_F(ReleasedSensor, BoardThatHasBeenInUseGoesOnAfterItsFirmwareIsReplaced) {
  // Far enough for the released firmware to have saved its pebbles.
  constexpr uint32_t kUsed = 520;
  Board board(provision("boiler"), released_firmware);
  for (uint32_t i = 0; i < kUsed; ++i) board.next_frame();

  expect_same_frames(board.eeprom(), avr_program("firmware.elf"));
  EXPECT_GT(Frame(Board(board.eeprom()).next_frame()).index(), kUsed);
}

TEST_F(ReleasedSensor, ExampleSketchBuildsAgainstTodaysLibraryAndSigns) {
  const TempFolder folder;
  Board board(
      provision("office"),
      build_sketch(release_folder() / "sensor/examples/Thermometer/Thermometer.ino", folder));
  sim::Device twin =
      must(must(sim::StateFile::open(cluster.scratch() / "office/sensor.state")).load());
  board.set_analog(0, 715);
  for (int i = 0; i < 2; ++i) EXPECT_EQ(to_hex(board.next_frame()), to_hex(twin.sign("21.3")));
}

TEST_F(ReleasedSensor, FirmwareBuildsAgainstTodaysLibraryWithCMake) {
  const TempFolder folder;
  const auto all = std::filesystem::copy_options::recursive;
  std::filesystem::copy(Path(BBOX_SOURCE_DIR) / "sensor", folder / "sensor", all);
  std::filesystem::remove_all(folder / "sensor/firmware");
  std::filesystem::copy(release_folder() / "sensor/firmware", folder / "sensor/firmware", all);
  tool_output({"cmake", "-G", "Ninja", "-S", folder / "sensor/firmware", "-B", folder / "out"});
  tool_output({"cmake", "--build", folder / "out"});

  expect_same_frames(provision("boiler", {"--encrypted"}), folder / "out/firmware.elf");
}

// Between them, these use the parts of the library that a sketch does not.
TEST(ReleasedCallers, CompileAgainstTodaysLibrary) {
  const TempFolder headers;
  std::filesystem::create_directory_symlink(Path(BBOX_SOURCE_DIR) / "sensor", headers / "sensor");
  for (const char* caller : {"sensor-sim/device.cpp", "tests/sensor/signer_test.cpp",
                             "tests/firmware/storage_test.cpp"}) {
    EXPECT_NO_THROW(tool_output({"c++", "-std=c++20", "-fsyntax-only", R"(-DBBOX_AVR_PROGRAMS="")",
                                 "-I", headers.path(), "-I", release_folder(), "-I",
                                 release_folder() / "build/generated", release_folder() / caller}));
  }
}

}  // namespace
}  // namespace bbox::test

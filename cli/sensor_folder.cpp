#include "cli/sensor_folder.h"

#include "cli/label.h"
#include "cli/output.h"
#include "cli/qr_code.h"
#include "core/random.h"
#include "sensor-sim/intel_hex.h"
#include "sensor-sim/state_file.h"
#include "sensor/storage_layout.h"

namespace bbox::cli {
namespace {

constexpr std::string_view kImageFile = "eeprom.hex";
constexpr std::string_view kLabelTextFile = "label.txt";
constexpr std::string_view kLabelPictureFile = "label.png";

sim::Device make_chain(const pb::Enrolment& wanted, const SecretKey& group_key) {
  // Shorter chains are made before a person could read of it.
  constexpr uint32_t kWorthProgress = 1 << 22;
  note("making a chain of {}", count_of(wanted.length(), "key"));
  uint64_t shown = 0;
  const auto progress = [&](uint64_t done) {
    const uint64_t tenths = 10 * done / wanted.length();
    if (wanted.length() >= kWorthProgress && std::exchange(shown, tenths) != tenths)
      note("{:3}%", 10 * tenths);
  };
  return {ChainKey::read(secure_random(ChainKey::kSize)), wanted.length(),
          static_cast<uint8_t>(wanted.flags()), group_key, progress};
}

// One word for a POSIX shell, whatever it holds.
std::string shell_word(std::string_view text) {
  const auto harmless = [](char c) {
    return std::isalnum(static_cast<uint8_t>(c)) != 0 ||
           std::string_view("_-./:").find(c) != std::string_view::npos;
  };
  if (std::ranges::all_of(text, harmless)) return std::string(text);
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return word + "'";
}

}  // namespace

Result<SensorFolder> SensorFolder::create(const Path& folder, pb::Enrolment wanted,
                                          const SecretKey& group_key) {
  for (const auto name : {sim::StateFile::kName, kImageFile, kLabelTextFile, kLabelPictureFile}) {
    if (path_exists(folder / name))
      return fail("{} already exists; choose another folder", (folder / name).string());
  }
  BBOX_TRY(create_folder(folder));
  SensorFolder made(folder, std::move(wanted));
  if (const Result<void> filled = made.fill(group_key); !filled) {
    made.remove_files();
    return filled.error();
  }
  return made;
}

Result<void> SensorFolder::fill(const SecretKey& group_key) {
  const sim::Device device = make_chain(enrolment_, group_key);
  enrolment_.set_public_key(device.public_key().copy());
  BBOX_TRY(sim::StateFile::create(folder_ / sim::StateFile::kName, device));
  files_.push_back(folder_ / sim::StateFile::kName);

  if (const auto image = device.storage_image()) {
    BBOX_TRY(add(kImageFile, sim::to_intel_hex(*image), Readers::owner));
  } else {
    note("warning: there will be no {}, as {}", kImageFile, image.error().message);
  }
  const std::string label = label_of(enrolment_);
  BBOX_TRY(add(kLabelTextFile, label + "\n", Readers::anyone));
  return add(kLabelPictureFile, BBOX_TRY(qr_code_png(label)), Readers::anyone);
}

Result<void> SensorFolder::add(std::string_view name, ByteView contents, Readers readers) {
  BBOX_TRY(create_file(folder_ / name, contents, readers));
  files_.push_back(folder_ / name);
  return {};
}

void SensorFolder::explain() const {
  const auto path = [&](std::string_view name) { return (folder_ / name).string(); };
  say("its label, which is public, is in {} and {}", path(kLabelPictureFile), path(kLabelTextFile));
  say("for a Linux device, its state is in {}", path(sim::StateFile::kName));
  if (enrolment_.length() <= sensor::kMaxStoredChainLength) {
    say("for an ATmega328P, write its EEPROM once:");
    say("  avrdude -p m328p -c usbasp -U {}", shell_word("eeprom:w:" + path(kImageFile) + ":i"));
  }
  say("the chain is secret; put it on one device, and delete every other copy");
}

void SensorFolder::remove_files() const {
  std::error_code ignored;
  for (const Path& file : files_) std::filesystem::remove(file, ignored);
}

}  // namespace bbox::cli

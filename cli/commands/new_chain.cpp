#include "cli/commands/new_chain.h"

#include <algorithm>

#include "cli/output.h"

namespace bbox::cli {
namespace {

using sim::SensorFolder;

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

Result<SensorFolder> make_chain(const Path& folder, const pb::Enrolment& wanted,
                                const SecretKey& group_key) {
  // Shorter chains are made before a person could read of it.
  constexpr uint32_t kWorthProgress = 1 << 22;
  uint64_t shown = 0;
  const auto progress = [&](uint64_t done) {
    if (done == 0) note("making a chain of {}", count_of(wanted.length(), "key"));
    const uint64_t tenths = 10 * done / wanted.length();
    if (wanted.length() >= kWorthProgress && std::exchange(shown, tenths) != tenths)
      note("{:3}%", 10 * tenths);
  };
  SensorFolder made = BBOX_TRY(SensorFolder::create(folder, wanted, group_key, progress));
  if (!made.image())
    note("warning: there will be no {}, as {}", SensorFolder::kImage, made.image().error().message);
  return made;
}

void explain_files(const SensorFolder& folder) {
  say("its label, which is public, is in {} and {}", folder.path(SensorFolder::kLabelPicture),
      folder.path(SensorFolder::kLabelText));
  say("for a Linux device, its state is in {}", folder.path(SensorFolder::kState));
  if (folder.image()) {
    say("for an ATmega328P, write its EEPROM once:");
    say("  avrdude -p m328p -c usbasp -U {}",
        shell_word("eeprom:w:" + folder.path(SensorFolder::kImage) + ":i"));
  }
  if (folder.tag_key()) {
    say("its tag key, which is secret, is in {}; enrolling by the label takes it as --tag-key",
        folder.path(SensorFolder::kTagKey));
  } else {
    note(
        "note: without --keyed, anyone who hears this sensor can forge its older readings, so late "
        "ones are not served");
  }
  say("the chain is secret; put it on one device, and delete every other copy");
}

}  // namespace bbox::cli

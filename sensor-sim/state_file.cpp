#include "sensor-sim/state_file.h"

#include <cerrno>

#include <fcntl.h>
#include <sys/file.h>

#include "core/proto/record_file.h"

namespace bbox::sim {
namespace {

constexpr FileFormat kStateFile{"sensor state", 2};

// Software of version 1 would spend a keyed sensor's keys on frames that no peer takes.
Bytes file_for(const Device& device) {
  return FileFormat{kStateFile.kind, sensor::is_keyed(device.flags()) ? 2U : 1U}.wrap(
      device.state());
}

}  // namespace

Result<void> StateFile::create(const Path& file, const Device& device) {
  return create_file(file, file_for(device), Readers::owner);
}

Result<StateFile> StateFile::open(const Path& file) {
  if (const Path inside = file / kName; path_exists(inside))
    return fail("{} is a folder; the sensor's state is {}", file.string(), inside.string());
  BBOX_TRY(kStateFile.read(file));
  // Saving replaces the file, so a link to it would keep the old state, and the lock needs a file
  // of its own.
  const Path real = std::filesystem::canonical(file);
  Descriptor lock(::open((real.string() + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (!lock || ::flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    return fail(
        "cannot lock {}: {}", file.string(),
        errno == EWOULDBLOCK ? "another process is signing with it" : system_message(errno));
  }
  return StateFile(real, std::move(lock));
}

Result<Device> StateFile::load() const {
  return Device::restore(BBOX_TRY(kStateFile.read(file_))).within(file_.string());
}

Result<void> StateFile::save(const Device& device) const {
  return replace_file(file_, file_for(device), Readers::owner);
}

void StateFile::remove() const {
  std::error_code ignored;
  for (const char* ending : {"", ".lock"})
    std::filesystem::remove(file_.string() + ending, ignored);
}

}  // namespace bbox::sim

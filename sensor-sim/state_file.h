// A sensor's chain on a host's disk.
#pragma once

#include "core/file.h"
#include "sensor-sim/device.h"

namespace bbox::sim {

class StateFile {
 public:
  static constexpr std::string_view kName = "sensor.state";

  // With mode 0600. Never overwrites a file.
  static Result<void> create(const Path& file, const Device& device);
  // Locks it: two processes that sign from one state would use indexes twice.
  static Result<StateFile> open(const Path& file);

  Result<Device> load() const;
  // Must succeed before any frame that the device has signed since the last call is sent.
  Result<void> save(const Device& device) const;
  // With its lock.
  void remove() const;

 private:
  StateFile(Path file, Descriptor lock) : file_(std::move(file)), lock_(std::move(lock)) {}

  Path file_;
  Descriptor lock_;
};

}  // namespace bbox::sim

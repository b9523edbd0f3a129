#pragma once

#include <filesystem>

namespace bbox {

// Removes a file or a folder at the end of its own life. So it does before SIGINT, SIGTERM, SIGHUP
// or SIGPIPE ends the process, which runs no destructor. Make it before the file.
class TemporaryPath {
 public:
  explicit TemporaryPath(std::filesystem::path path);
  TemporaryPath(TemporaryPath&& other) noexcept { path_.swap(other.path_); }
  TemporaryPath& operator=(TemporaryPath&& other) noexcept {
    path_.swap(other.path_);
    return *this;
  }
  ~TemporaryPath();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace bbox

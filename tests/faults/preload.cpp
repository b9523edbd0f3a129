// Preloaded into the nodes of a local cluster. In a node's folder:
//   clock          If it is there, the seconds by which the node's wall clock is wrong.
//   synced/FILE    How much of that log is on disk, so that a test can take away the rest.
#include <atomic>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <mutex>

#include <dlfcn.h>
#include <sys/stat.h>

namespace {

namespace fs = std::filesystem;

// Empty in a process that is no node.
const fs::path& node_folder() {
  // This library is built without TSan, which sees call_once but not the guard of a static.
  static std::once_flag once;
  static const fs::path* folder = nullptr;
  std::call_once(once, [] {
    std::ifstream words("/proc/self/cmdline");
    std::string word;
    bool node = false;
    while (std::getline(words, word, '\0') && word != "--config") node = node || word == "node";
    folder =
        new fs::path(node && std::getline(words, word, '\0') ? fs::path(word).parent_path() : "");
  });
  return *folder;
}

std::chrono::seconds clock_error() {
  using Steady = std::chrono::steady_clock;
  static std::atomic<Steady::time_point> next_look;
  static std::atomic<int64_t> error;
  if (const auto now = Steady::now(); now >= next_look.load() && !node_folder().empty()) {
    int64_t seconds = 0;
    std::ifstream(node_folder() / "clock") >> seconds;
    error = seconds;
    next_look = now + std::chrono::milliseconds(50);
  }
  return std::chrono::seconds(error);
}

int sync_and_note(int file, const char* function) {
  // Not fstat: TSan would count that as a use of a descriptor that it never sees RocksDB close.
  const std::string link = "/proc/self/fd/" + std::to_string(file);
  struct stat before{};
  const bool sized = ::stat(link.c_str(), &before) == 0;
  const int result = reinterpret_cast<int (*)(int)>(::dlsym(RTLD_NEXT, function))(file);
  std::error_code ignored;
  const fs::path path = fs::read_symlink(link, ignored);
  if (result != 0 || !sized || node_folder().empty() || path.extension() != ".log") return result;
  fs::create_directory(node_folder() / "synced", ignored);
  // Appended, so that a kill never leaves it empty.
  std::ofstream(node_folder() / "synced" / path.filename(), std::ios::app)
      << before.st_size << '\n';
  return result;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int fsync(int file) { return sync_and_note(file, "fsync"); }
extern "C" int fdatasync(int file) { return sync_and_note(file, "fdatasync"); }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

// Only this clock, since the kernel would not agree with one that timed waits go by.
std::chrono::system_clock::time_point std::chrono::system_clock::now() noexcept {
  timespec time{};
  ::clock_gettime(CLOCK_REALTIME, &time);
  return time_point(seconds(time.tv_sec) + nanoseconds(time.tv_nsec) + clock_error());
}

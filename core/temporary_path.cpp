#include "core/temporary_path.h"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <mutex>
#include <set>
#include <thread>
#include <utility>
#include <vector>

#include <semaphore.h>
#include <unistd.h>

namespace bbox {
namespace {

// A signal handler may do next to nothing, so it wakes a thread that does the rest.
class Sweeper {
 public:
  // It outlives every thread that might use it.
  static Sweeper& get() {
    static Sweeper& sweeper = *new Sweeper;
    return sweeper;
  }

  void add(const std::filesystem::path& path) {
    const std::scoped_lock lock(mutex_);
    paths_.insert(path);
    for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) catch_if_fatal(number);
  }

  void remove(const std::filesystem::path& path) {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
    const std::scoped_lock lock(mutex_);
    paths_.erase(paths_.find(path));
  }

 private:
  Sweeper() { ::sem_init(&signalled_, 0, 0); }

  // A process that handles or ignores the signal goes on to run its destructors.
  void catch_if_fatal(int number) {
    struct sigaction action{};
    if (::sigaction(number, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) return;
    if (!std::exchange(has_thread_, true)) std::thread([this] { sweep_at_signal(); }).detach();
    action.sa_flags = SA_RESTART;
    action.sa_handler = [](int received) {
      get().signal_ = received;
      ::sem_post(&get().signalled_);
      // Its thread must not go on to report the failed write.
      if (received != SIGPIPE) return;
      while (true) ::pause();
    };
    ::sigaction(number, &action, nullptr);
  }

  // Other threads could make the files anew while they were being removed. Only exec stops them
  // all.
  void become_remover() const {
    std::vector<std::string> words{"sh", "-c", R"(command -p rm -rf -- "$@"; kill "-$0" $$)",
                                   std::to_string(signal_)};
    words.insert(words.end(), paths_.begin(), paths_.end());
    std::vector<char*> argv(words.size() + 1);
    std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });
    ::execv("/bin/sh", argv.data());
  }

  void sweep_at_signal() {
    while (::sem_wait(&signalled_) != 0) {
    }
    const std::scoped_lock lock(mutex_);
    if (!paths_.empty()) become_remover();
    static_cast<void>(std::signal(signal_, SIG_DFL));
    static_cast<void>(std::raise(signal_));
  }

  std::mutex mutex_;
  std::multiset<std::filesystem::path> paths_;
  bool has_thread_ = false;
  sem_t signalled_{};
  std::atomic<int> signal_ = 0;
};

}  // namespace

TemporaryPath::TemporaryPath(std::filesystem::path path) : path_(std::move(path)) {
  Sweeper::get().add(path_);
}

TemporaryPath::~TemporaryPath() {
  if (!path_.empty()) Sweeper::get().remove(path_);
}

}  // namespace bbox

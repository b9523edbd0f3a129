#include "core/process.h"

#include <cerrno>
#include <csignal>

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/strings.h"

namespace bbox {

Result<Process> Process::spawn(const Path& program, const std::vector<std::string>& arguments,
                               const Path& output, const Path& errors, const Path& folder) {
  std::vector<std::string> words{program.string()};
  words.insert(words.end(), arguments.begin(), arguments.end());
  std::vector<char*> argv;
  argv.reserve(words.size() + 1);
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);

  constexpr int kAppend = O_WRONLY | O_CREAT | O_APPEND;
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  if (!output.empty())
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, output.c_str(), kAppend, 0644);
  if (!errors.empty())
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, errors.c_str(), kAppend, 0644);
  if (!folder.empty()) posix_spawn_file_actions_addchdir_np(&files, folder.c_str());
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  pid_t pid = 0;
  const int number =
      ::posix_spawnp(&pid, program.c_str(), &files, &attributes, argv.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (number != 0)
    return fail("cannot run {} with its output in {}: {}", program.string(), output.string(),
                system_message(number));
  auto process = find(pid);
  if (!process) return fail("cannot watch process {}: {}", pid, system_message(errno));
  return std::move(*process);
}

std::optional<Process> Process::find(int pid) {
  Descriptor handle(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0)));
  return handle ? std::optional(Process(pid, std::move(handle))) : std::nullopt;
}

std::optional<int> Process::id_by_arguments(const std::vector<std::string>& arguments) {
  constexpr size_t kLongestCommandLine = 16 << 10;
  std::string wanted(1, '\0');
  for (const std::string& word : arguments) wanted += word + '\0';
  std::error_code ignored;
  for (std::filesystem::directory_iterator entry("/proc", ignored), end; entry != end;
       entry.increment(ignored)) {
    const auto id = parse_unsigned(entry->path().filename().string());
    if (!id) continue;
    const auto words = read_part(entry->path() / "cmdline", 0, kLongestCommandLine);
    if (words && words->ends_with(wanted) && words->find('\0') == words->size() - wanted.size())
      return static_cast<int>(*id);
  }
  return std::nullopt;
}

void Process::signal(int number) const {
  ::syscall(SYS_pidfd_send_signal, handle_.get(), number, nullptr, 0);
}

bool Process::wait(Duration timeout) {
  pollfd watched{handle_.get(), POLLIN, 0};
  int ready = -1;
  while (ready < 0) {
    ready = ::poll(&watched, 1, static_cast<int>(std::max(timeout, Duration()) / 1ms));
    if (ready < 0 && errno != EINTR) return false;
  }
  siginfo_t info{};
  if (ready > 0 && ::waitid(P_PIDFD, static_cast<id_t>(handle_.get()), &info, WEXITED) == 0) {
    exit_status_ = info.si_status + (info.si_code == CLD_EXITED ? 0 : 128);
  }
  return ready > 0;
}

}  // namespace bbox

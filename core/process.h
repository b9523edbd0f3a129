// Other processes, held by a descriptor so that a signal cannot reach a stranger who has been given
// the same id.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/file.h"
#include "core/time.h"

namespace bbox {

class Process {
 public:
  // Runs a program in a session of its own, with its output appended to the files. An empty
  // path leaves it this process's own, as it does the working folder. A bare name is sought in
  // PATH.
  static Result<Process> spawn(const Path& program, const std::vector<std::string>& arguments,
                               const Path& output, const Path& errors, const Path& folder = {});
  // Nothing if it has ended.
  static std::optional<Process> find(int pid);

  // Of some process that has exactly these words after its program's name.
  static std::optional<int> id_by_arguments(const std::vector<std::string>& arguments);

  int pid() const { return pid_; }
  void signal(int number) const;
  // Whether it has ended within the time.
  bool wait(Duration timeout);
  // Of a child that wait() has seen end: its exit status, or 128 plus the signal that ended it.
  std::optional<int> exit_status() const { return exit_status_; }

 private:
  Process(int pid, Descriptor handle) : pid_(pid), handle_(std::move(handle)) {}

  int pid_;
  Descriptor handle_;
  std::optional<int> exit_status_;
};

}  // namespace bbox

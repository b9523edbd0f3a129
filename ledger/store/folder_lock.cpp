#include "ledger/store/folder_lock.h"

#include <cerrno>

#include <fcntl.h>

namespace bbox::ledger {
namespace {

struct flock whole_file() {
  struct flock lock{};
  lock.l_type = F_WRLCK;
  lock.l_whence = SEEK_SET;
  return lock;
}

std::optional<int> holder_of(const Descriptor& file) {
  struct flock lock = whole_file();
  if (!file || ::fcntl(file.get(), F_GETLK, &lock) != 0 || lock.l_type == F_UNLCK)
    return std::nullopt;
  return lock.l_pid;
}

}  // namespace

Result<Descriptor> lock_folder(const Path& folder) {
  Descriptor file(::open((folder / kLockFile).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644));
  struct flock lock = whole_file();
  if (file && ::fcntl(file.get(), F_SETLK, &lock) == 0) return file;
  const int number = errno;
  if (const auto holder = holder_of(file)) {
    return fail(
        "the data folder {} is locked: process {} is using it; stop that node, or give this one "
        "another folder",
        folder.string(), *holder);
  }
  return fail("cannot lock the data folder {}: {}", folder.string(), system_message(number));
}

std::optional<int> folder_holder(const Path& folder) {
  return holder_of(Descriptor(::open((folder / kLockFile).c_str(), O_RDONLY | O_CLOEXEC)));
}

}  // namespace bbox::ledger

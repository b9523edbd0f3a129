#include "core/file.h"

#include <cerrno>
#include <cstdlib>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/random.h"

namespace bbox {
namespace {

TemporaryPath draft_of(const Path& path) {
  TemporaryPath draft(fmt::format("{}.{}.tmp", path.string(), ::getpid()));
  ::unlink(draft.path().c_str());
  return draft;
}

// A name is durable only once its folder is.
Result<void> sync_folder_of(const Path& path) {
  const Descriptor folder(::open((path.parent_path() / ".").c_str(), O_RDONLY | O_CLOEXEC));
  if (!folder || ::fsync(folder.get()) != 0) return cannot("sync the folder of", path);
  return {};
}

}  // namespace

Error cannot(std::string_view verb, const Path& path) {
  const int number = errno;
  return fail(number == ENOENT ? Error::not_found : Error::failed, "cannot {} {}: {}", verb,
              path.string(), system_message(number));
}

bool write_all(const Descriptor& file, ByteView contents) {
  while (!contents.empty()) {
    const ssize_t written = ::write(file.get(), contents.data(), contents.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) contents.remove_prefix(static_cast<size_t>(written));
  }
  return true;
}

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

Result<Bytes> read_file(const Path& path, size_t max_size) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return cannot("read", path);
  Bytes contents;
  Bytes piece(size_t{64} << 10, '\0');
  while (contents.size() <= max_size) {
    const ssize_t size = ::read(file.get(), piece.data(), piece.size());
    if (size == 0) return contents;
    if (size < 0 && errno != EINTR) return cannot("read", path);
    if (size > 0) contents.append(piece, 0, static_cast<size_t>(size));
  }
  return fail("{} is larger than the limit of {} bytes", path.string(), max_size);
}

Result<Bytes> read_part(const Path& path, uint64_t offset, size_t size) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return cannot("read", path);
  Bytes part(size, '\0');
  size_t filled = 0;
  while (filled < size) {
    const ssize_t got = ::pread(file.get(), part.data() + filled, size - filled,
                                static_cast<off_t>(offset + filled));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) return cannot("read", path);
    if (got > 0) filled += static_cast<size_t>(got);
  }
  part.resize(filled);
  return part;
}

Result<void> create_file(const Path& path, ByteView contents, Readers readers) {
  const mode_t mode = readers == Readers::owner ? 0600 : 0644;
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode));
  if (!file) return cannot("create", path);
  if (!write_all(file, contents) || ::fsync(file.get()) != 0) {
    const Error error = cannot("write", path);
    ::unlink(path.c_str());
    return error;
  }
  return sync_folder_of(path);
}

Result<void> replace_file(const Path& path, ByteView contents, Readers readers) {
  const TemporaryPath draft = draft_of(path);
  BBOX_TRY(create_file(draft.path(), contents, readers));
  return move_file(draft.path(), path);
}

Result<void> sync_folder(const Path& folder) { return sync_folder_of(folder / ""); }

Result<void> move_file(const Path& from, const Path& to) {
  if (::rename(from.c_str(), to.c_str()) != 0) return cannot("replace", to);
  return sync_folder_of(to);
}

Result<std::unique_ptr<AtomicFile>> AtomicFile::begin(const Path& path, IfTaken if_taken) {
  if (if_taken == IfTaken::refuse && path_exists(path))
    return fail("{} already exists; choose another name", path.string());
  TemporaryPath draft = draft_of(path);
  Descriptor file(::open(draft.path().c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
  if (!file) return cannot("create", path);
  return std::make_unique<AtomicFile>(path, std::move(draft), std::move(file), if_taken);
}

Result<void> AtomicFile::append(ByteView bytes) const {
  return write_all(file_, bytes) ? Result<void>() : cannot("write", path_);
}

Result<void> AtomicFile::finish() const {
  if (::fsync(file_.get()) != 0) return cannot("write", path_);
  if (if_taken_ == IfTaken::refuse && path_exists(path_))
    return fail("{} has appeared meanwhile", path_.string());
  if (::rename(draft_.path().c_str(), path_.c_str()) != 0) return cannot("create", path_);
  return sync_folder_of(path_);
}

Result<void> create_folder(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) return fail("cannot create the folder {}: {}", path.string(), error.message());
  return {};
}

Result<void> create_folder_durably(const Path& path) {
  if (path_exists(path)) return {};
  BBOX_TRY(create_folder(path));
  return sync_folder_of(std::filesystem::absolute(path / "").parent_path());
}

Result<std::vector<Path>> list_files(const Path& folder) {
  std::vector<Path> files;
  std::error_code error;
  for (std::filesystem::directory_iterator at(folder, error), end; !error && at != end;
       at.increment(error)) {
    std::error_code gone;
    if (!at->is_directory(gone)) files.push_back(at->path());
  }
  if (error) return fail("cannot read the folder {}: {}", folder.string(), error.message());
  return files;
}

// Permissions alone say nothing of a read-only mount, or of a place that is no folder.
Result<void> check_writable(const Path& folder) {
  Path nearest = std::filesystem::absolute(folder);
  while (!path_exists(nearest) && nearest.has_relative_path()) nearest = nearest.parent_path();
  std::string probe = nearest / ".bbox-check-XXXXXX";
  std::error_code ignored;
  const bool there = std::filesystem::is_directory(folder, ignored);
  if (!Descriptor(::mkostemp(probe.data(), O_CLOEXEC)))
    return cannot(there ? "write in" : "create the folder", folder);
  ::unlink(probe.c_str());
  return {};
}

Result<TemporaryPath> make_temporary_folder(std::string_view stem) {
  std::error_code error;
  const Path parent = std::filesystem::temp_directory_path(error);
  TemporaryPath folder(parent / fmt::format("{}-{}", stem, to_hex(secure_random(12))));
  if (error || ::mkdir(folder.path().c_str(), 0700) != 0) {
    return fail("cannot create a temporary folder: {}; set TMPDIR",
                system_message(error ? error.value() : errno));
  }
  return folder;
}

bool path_exists(const Path& path) { return ::access(path.c_str(), F_OK) == 0; }

}  // namespace bbox

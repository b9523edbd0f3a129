// Whole files. Every error names the path.
#pragma once

#include <cstdint>
#include <filesystem>
#include <utility>
#include <vector>

#include "core/bytes.h"
#include "core/result.h"
#include "core/temporary_path.h"

namespace bbox {

using Path = std::filesystem::path;

// Closes a file descriptor at the end of its life.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int get() const { return number_; }

 private:
  int number_;
};

// What errno says of the call that has just failed.
Error cannot(std::string_view verb, const Path& path);
// If false, errno says why.
bool write_all(const Descriptor& file, ByteView contents);

Result<Bytes> read_file(const Path& path, size_t max_size);
// Fewer bytes only at the end of the file.
Result<Bytes> read_part(const Path& path, uint64_t offset, size_t size);

enum class Readers : uint8_t { anyone, owner };

// Writes a new file durably. Never overwrites one.
Result<void> create_file(const Path& path, ByteView contents, Readers readers = Readers::anyone);

// Puts new contents in a file's place, durably. A crash leaves either the old or the new.
Result<void> replace_file(const Path& path, ByteView contents, Readers readers = Readers::anyone);

// A new file that is written piece by piece, and appears under its name only once it is whole.
class AtomicFile {
 public:
  enum class IfTaken : uint8_t { refuse, replace };

  static Result<std::unique_ptr<AtomicFile>> begin(const Path& path,
                                                   IfTaken if_taken = IfTaken::refuse);
  AtomicFile(Path path, TemporaryPath draft, Descriptor file, IfTaken if_taken)
      : path_(std::move(path)),
        draft_(std::move(draft)),
        file_(std::move(file)),
        if_taken_(if_taken) {}

  Result<void> append(ByteView bytes) const;
  // Durably.
  Result<void> finish() const;

 private:
  Path path_;
  TemporaryPath draft_;
  Descriptor file_;
  IfTaken if_taken_;
};

// Makes the folder and its parents, unless they exist.
Result<void> create_folder(const Path& path);
// The same, and its name survives a power cut.
Result<void> create_folder_durably(const Path& path);

// Makes the names in it survive a power cut.
Result<void> sync_folder(const Path& folder);

// Not those in folders below it.
Result<std::vector<Path>> list_files(const Path& folder);
// Durably, and over any file of that name.
Result<void> move_file(const Path& from, const Path& to);
// Fails unless this process could make the folder, or files in it.
Result<void> check_writable(const Path& folder);

// A new folder in the system's temporary one.
Result<TemporaryPath> make_temporary_folder(std::string_view stem);

bool path_exists(const Path& path);

}  // namespace bbox

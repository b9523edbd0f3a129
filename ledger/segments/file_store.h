// A folder of files that never change once they are written.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/file.h"

namespace bbox::ledger {

// Several threads may use one.
class FileStore {
 public:
  // Gives the next piece of a file, or no bytes at its end.
  using Pieces = std::function<Result<Bytes>()>;

  virtual ~FileStore() = default;

  virtual Result<std::vector<std::string>> list() const = 0;
  // Fewer bytes only at the end of the file.
  virtual Result<Bytes> read(const std::string& name, uint64_t offset, size_t size) const = 0;
  // Durably, and over any file of that name. The file appears only once it is whole.
  virtual Result<void> write(const std::string& name, const Pieces& pieces) = 0;
  virtual Result<void> remove(const std::string& name) = 0;
  // Takes it out of the list, and leaves it for the operator.
  virtual Result<void> set_aside(const std::string& name) = 0;

  // For a message.
  virtual std::string place_of(const std::string& name) const { return name; }
};

// Within a data folder.
constexpr std::string_view kSegmentsFolder = "segments";
constexpr std::string_view kSetAsideFolder = "set-aside";

// It holds no file open between calls. A file that is not in `folder` is read from `fallback`.
std::unique_ptr<FileStore> files_of(const Path& folder, const Path& fallback = {});

}  // namespace bbox::ledger

#include "ledger/segments/file_store.h"

namespace bbox::ledger {
namespace {

class FolderFiles final : public FileStore {
 public:
  FolderFiles(Path folder, Path fallback)
      : folder_(std::move(folder)), fallback_(std::move(fallback)) {}

  Result<std::vector<std::string>> list() const override {
    std::vector<std::string> names;
    if (!path_exists(folder_)) return names;
    for (const Path& file : BBOX_TRY(list_files(folder_))) names.push_back(file.filename());
    return names;
  }

  Result<Bytes> read(const std::string& name, uint64_t offset, size_t size) const override {
    auto bytes = read_part(folder_ / name, offset, size);
    return bytes || fallback_.empty() ? bytes : read_part(fallback_ / name, offset, size);
  }

  Result<void> write(const std::string& name, const Pieces& pieces) override {
    BBOX_TRY(create_folder_durably(folder_));
    const auto file = BBOX_TRY(AtomicFile::begin(folder_ / name, AtomicFile::IfTaken::replace));
    for (Bytes piece = BBOX_TRY(pieces()); !piece.empty(); piece = BBOX_TRY(pieces()))
      BBOX_TRY(file->append(piece));
    return file->finish();
  }

  Result<void> remove(const std::string& name) override {
    std::error_code error;
    std::filesystem::remove(folder_ / name, error);
    return error ? fail("cannot remove {}: {}", place_of(name), error.message()) : Result<void>();
  }

  Result<void> set_aside(const std::string& name) override {
    const Path aside = folder_.parent_path() / kSetAsideFolder;
    BBOX_TRY(create_folder_durably(aside));
    return move_file(folder_ / name, aside / name);
  }

  std::string place_of(const std::string& name) const override {
    return (fallback_.empty() ? folder_ : fallback_) / name;
  }

 private:
  Path folder_;
  Path fallback_;
};

}  // namespace

std::unique_ptr<FileStore> files_of(const Path& folder, const Path& fallback) {
  return std::make_unique<FolderFiles>(folder, fallback);
}

}  // namespace bbox::ledger

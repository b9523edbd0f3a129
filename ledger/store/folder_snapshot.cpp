#include "ledger/store/folder_snapshot.h"

#include <fcntl.h>
#include <unistd.h>

#include "ledger/segments/file_store.h"
#include "ledger/store/bulk_files.h"
#include "ledger/store/rocks_files.h"
#include "ledger/store/watermark.h"

namespace bbox::ledger {
namespace {

constexpr int kSnapshotAttempts = 100;
constexpr size_t kMostHeldFiles = 512;
constexpr uintmax_t kLargestCopied = 1 << 20;

Error cannot_snapshot(const Path& file, const std::error_code& error) {
  return fail("cannot take a snapshot of {}: {}", file.string(), error.message());
}

}  // namespace

Result<FolderSnapshot> FolderSnapshot::take(const Path& folder) {
  const Path source = std::filesystem::absolute(folder);
  for (int attempt = 1;; ++attempt) {
    FolderSnapshot snapshot(BBOX_TRY(make_temporary_folder("bbox-snapshot")));
    if (BBOX_TRY(snapshot.try_to_fill(source))) return snapshot;
    if (attempt == kSnapshotAttempts)
      return fail("{} changes too fast to be read; stop its node, or ask a peer", folder.string());
  }
}

// A file goes only after the manifest has dropped it. So if the manifest stays as it was, all that
// it names has been pinned. False if it has changed.
Result<bool> FolderSnapshot::try_to_fill(const Path& source) {
  std::error_code error;
  // The mark then covers the going of any that are missing.
  BBOX_TRY(pin_bulk_files(source));
  // Before the rest, since it vouches only for what came before it.
  std::filesystem::copy_file(source / Watermark::kFile, path() / Watermark::kFile, error);
  const Path manifest = BBOX_TRY(current_manifest(source));
  const Result<Bytes> contents = read_file(manifest, kLargestRocksFile);
  const auto unchanged = [&] {
    const auto now = current_manifest(source);
    return now && *now == manifest &&
           (!contents || std::filesystem::file_size(manifest, error) == contents->size());
  };
  if (!contents) return unchanged() ? Result<bool>(contents.error()) : false;

  // Segments before the logs, which may then name a newer one, but none that is gone.
  std::vector<Path> names;
  for (const std::string& name : BBOX_TRY(files_of(source / kSegmentsFolder)->list())) {
    if (name.ends_with(".seg")) names.push_back(Path(kSegmentsFolder) / name);
  }
  BBOX_TRY(create_folder(path() / kSegmentsFolder));
  for (const std::string_view extension : {".log", ".sst", ".blob"}) {
    for (const NumberedFile& file : BBOX_TRY(files_in(source, extension)))
      names.push_back(file.path.filename());
  }
  for (const Path& name : names) {
    if (const auto pinned = pin(source / name, path() / name); !pinned)
      return path_exists(source / name) ? Result<bool>(pinned.error()) : false;
  }
  const auto first_log = [](const Path& folder) {
    return Watermark::load(folder).value_or(Watermark()).first_log;
  };
  if (!unchanged() || first_log(source) != first_log(path())) return false;
  BBOX_TRY(create_file(path() / manifest.filename(), *contents));
  BBOX_TRY(create_file(path() / "CURRENT", manifest.filename().string() + "\n"));
  return true;
}

Result<void> FolderSnapshot::pin_bulk_files(const Path& folder) {
  for (const NumberedFile& file :
       BBOX_TRY(files_in(std::filesystem::absolute(folder), BulkFiles::kExtension))) {
    const Path name = path() / file.path.filename();
    std::error_code error;
    if (std::filesystem::is_symlink(name, error) || path_exists(name)) continue;
    if (const auto pinned = pin(file.path, name); !pinned && path_exists(file.path)) return pinned;
  }
  return {};
}

// A hard link takes the same file system, and leave to write the file.
Result<void> FolderSnapshot::pin(const Path& file, const Path& name) {
  std::error_code error;
  if (::link(file.c_str(), name.c_str()) == 0) return {};
  // A bulk file may yet grow.
  const bool large = file.extension() == BulkFiles::kExtension ||
                     std::filesystem::file_size(file, error) > kLargestCopied;
  if (large && held_.size() < kMostHeldFiles &&
      held_.emplace_back(::open(file.c_str(), O_RDONLY | O_CLOEXEC))) {
    std::filesystem::create_symlink(fmt::format("/proc/self/fd/{}", held_.back().get()), name,
                                    error);
  } else if (large && (file.extension() == ".blob" || file.extension() == BulkFiles::kExtension)) {
    // Only a ledger that has never been packed has so many.
    std::filesystem::create_symlink(file, name, error);
  } else {
    std::filesystem::copy_file(file, name, error);
  }
  return error ? cannot_snapshot(file, error) : Result<void>();
}

}  // namespace bbox::ledger

#include "ledger/store/folder_swap.h"

#include "ledger/segments/file_store.h"
#include "ledger/store/folder_lock.h"

namespace bbox::ledger {
namespace {

// The new store's folder has each of these names in turn, which tells how far the swap has come.
constexpr std::string_view kBuilding = "new.building";
constexpr std::string_view kBuilt = "new.built";
constexpr std::string_view kMovingIn = "new.moving-in";
constexpr std::string_view kMovingOut = "old.moving-out";

Result<void> move_files(const Path& from, const Path& to) {
  BBOX_TRY(create_folder(to));
  for (const Path& file : BBOX_TRY(list_files(from))) {
    if (file.filename() != kLockFile) BBOX_TRY(move_file(file, to / file.filename()));
  }
  if (!path_exists(from / kSegmentsFolder)) return {};
  return move_file(from / kSegmentsFolder, to / kSegmentsFolder);
}

Path next_old_folder(const Path& folder) {
  int number = 1;
  while (path_exists(folder / fmt::format("old.{}", number))) ++number;
  return folder / fmt::format("old.{}", number);
}

Result<void> remove_folder(const Path& folder) {
  std::error_code error;
  std::filesystem::remove_all(folder, error);
  return error ? fail("cannot remove {}: {}", folder.string(), error.message()) : Result<void>();
}

}  // namespace

Result<Path> begin_swap(const Path& folder) {
  BBOX_TRY(remove_folder(folder / kBuilding));
  return folder / kBuilding;
}

Result<Path> commit_swap(const Path& folder) {
  Path old = next_old_folder(folder);
  BBOX_TRY(move_file(folder / kBuilding, folder / kBuilt));
  BBOX_TRY(finish_swap(folder));
  return old;
}

Result<void> finish_swap(const Path& folder) {
  if (path_exists(folder / kBuilt)) {
    BBOX_TRY(move_files(folder, folder / kMovingOut));
    BBOX_TRY(move_file(folder / kBuilt, folder / kMovingIn));
  }
  if (!path_exists(folder / kMovingIn)) return {};
  if (path_exists(folder / kMovingOut))
    BBOX_TRY(move_file(folder / kMovingOut, next_old_folder(folder)));
  BBOX_TRY(move_files(folder / kMovingIn, folder));
  return remove_folder(folder / kMovingIn);
}

}  // namespace bbox::ledger

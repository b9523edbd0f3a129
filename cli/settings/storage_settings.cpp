#include "cli/settings/storage_settings.h"

namespace bbox::cli {
namespace {

Result<uint64_t> mebibytes_at(const Yaml& value, uint64_t least) {
  return BBOX_TRY(value.integer(least, uint64_t{1} << 30)) << 20;
}

// Elsewhere a bare number is seconds. Here that slip would delete a year.
Result<Duration> age_at(const Yaml& value) {
  const Duration age = BBOX_TRY(value.duration());
  if (BBOX_TRY(value.text()).find_first_of("smhd") == std::string::npos || age < 1s)
    return value.error("expected a time of at least a second with its unit, such as 90d");
  return age;
}

bool lies_within(const Path& path, const Path& folder) {
  std::error_code ignored;
  const auto whole = [&](const Path& given) {
    return (std::filesystem::weakly_canonical(std::filesystem::absolute(given), ignored) / "")
        .string();
  };
  return whole(path).starts_with(whole(folder));
}

}  // namespace

Result<ledger::StorageSettings> storage_settings(const Yaml& yaml, const Path& data) {
  ledger::StorageSettings storage{.threads = true};
  BBOX_TRY(yaml["retain_mib"].read(storage.retain_bytes, mebibytes_at, 32U));
  BBOX_TRY(yaml["retain_for"].read(storage.retain_for, age_at));
  BBOX_TRY(yaml["archive_folder"].read(storage.archive_folder, &Yaml::path));
  BBOX_TRY(yaml["delete_old"].read(storage.deletes, &Yaml::flag));
  BBOX_TRY(yaml["disk_reserve_mib"].read(storage.reserve_bytes, mebibytes_at, 0U));

  const bool archives = !storage.archive_folder.empty();
  if (archives && storage.deletes)
    return yaml["delete_old"].error("old blocks go to archive_folder or are deleted; choose one");
  if (archives && lies_within(storage.archive_folder, data))
    return yaml["archive_folder"].error("it must be outside the data folder");
  const bool limited = storage.retain_bytes || storage.retain_for;
  if (limited && !archives && !storage.deletes) {
    return yaml[storage.retain_bytes ? "retain_mib" : "retain_for"].error(
        "say what becomes of older blocks: give archive_folder, or delete_old: true");
  }
  if (!limited && storage.deletes)
    return yaml["delete_old"].error("say how much to keep: give retain_mib or retain_for");
  return storage;
}

}  // namespace bbox::cli

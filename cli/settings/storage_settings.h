// The keys of a node's settings that say how much it keeps.
#pragma once

#include <array>

#include "core/text/yaml.h"
#include "ledger/retention/storage_settings.h"

namespace bbox::cli {

constexpr std::array<const char*, 5> kStorageKeys{"retain_mib", "retain_for", "archive_folder",
                                                  "delete_old", "disk_reserve_mib"};

Result<ledger::StorageSettings> storage_settings(const Yaml& yaml, const Path& data);

}  // namespace bbox::cli

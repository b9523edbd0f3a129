#include "cli/settings/storage_settings.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

Result<ledger::StorageSettings> storage_in(const std::string& text) {
  const TempFolder folder;
  return cli::storage_settings(must(Yaml::load(folder.write("node.yaml", text))), folder / "data");
}

TEST(StorageSettings, ByDefaultANodeKeepsEverything) {
  const ledger::StorageSettings settings = must(storage_in("role: peer"));
  EXPECT_FALSE(settings.retain_bytes || settings.retain_for || settings.deletes);
}

TEST(StorageSettings, AreReadInTheirUnits) {
  const auto settings = must(
      storage_in("retain_mib: 64\nretain_for: 90d\narchive_folder: database\ndisk_reserve_mib: 0"));
  EXPECT_EQ(settings.retain_bytes, 64 << 20);
  EXPECT_EQ(settings.retain_for, 90 * 24h);
  EXPECT_EQ(settings.archive_folder.filename(), "database");
  EXPECT_EQ(settings.reserve_bytes, 0);
}

TEST(StorageSettings, WhatCouldDeleteByMistakeIsRefused) {
  for (const auto& [text, problem] : std::map<std::string, std::string>{
           {"retain_for: 365\ndelete_old: true", "with its unit"},
           {"retain_mib: 10\ndelete_old: true", "32"},
           {"retain_mib: 100", "say what becomes of older blocks"},
           {"delete_old: true", "say how much to keep"},
           {"retain_mib: 100\ndelete_old: true\narchive_folder: cold", "choose one"},
           {"retain_mib: 100\narchive_folder: ./data/segments", "outside the data folder"}})
    EXPECT_THAT(error_of(storage_in(text)), AllOf(HasSubstr("node.yaml:"), HasSubstr(problem)));
}

}  // namespace
}  // namespace bbox::test

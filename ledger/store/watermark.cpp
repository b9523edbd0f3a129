#include "ledger/store/watermark.h"

#include "core/crypto/sha256.h"
#include "core/strings.h"
#include "ledger/store/rocks_files.h"

namespace bbox::ledger {
namespace {

constexpr std::string_view kManifestStem = "MANIFEST-";
constexpr size_t kMarkSize = 4 * sizeof(uint64_t) + Digest::kSize;

std::optional<uint64_t> manifest_number(const Path& file) {
  const std::string name = file.filename();
  return name.starts_with(kManifestStem) ? parse_unsigned(name.substr(kManifestStem.size()))
                                         : std::nullopt;
}

Result<bool> holds_data(const Path& folder) {
  for (const std::string_view extension : {".log", ".sst", ".blob", ".bulk"}) {
    if (!BBOX_TRY(files_in(folder, extension)).empty()) return true;
  }
  return false;
}

// True if it has not grown since the mark.
Result<bool> check_manifest(const Path& file, const Watermark& mark) {
  const uint64_t number = manifest_number(file).value_or(0);
  if (number > mark.manifest) return false;
  const Bytes bytes = BBOX_TRY(read_file(file, kLargestRocksFile));
  if (number < mark.manifest ||
      sha256({ByteView(bytes).substr(0, mark.manifest_size)}) != mark.manifest_hash)
    return fail(Error::damaged, "{} has been cut short or changed", file.filename().string());
  return bytes.size() == mark.manifest_size;
}

// With no mark of its own run, anything may have been synced.
Result<void> inspect_logs(std::span<const NumberedFile> logs, std::optional<uint64_t> synced,
                          Inspection& found) {
  std::optional<uint64_t> next;
  bool broken = false;
  bool hole = false;
  bool lost = false;
  for (const auto& [number, path] : logs) {
    const Bytes bytes = BBOX_TRY(read_past_bad_sectors(path));
    const bool hole_before = hole;
    bool hole_at_start = false;
    size_t batches = 0;
    size_t sound = read_log(bytes, [&](const LoggedBatch& batch) {
      if (hole) return;
      hole = next ? batch.sequence != next : batch.after_damage || broken;
      hole_at_start = hole && batches == 0;
      lost = hole && (!next || next <= synced.value_or(UINT64_MAX));
      next = batch.sequence + batch.count;
      ++batches;
    });
    if (lost) {
      return fail(Error::damaged, "its log has lost writes in or before {}, and goes on after them",
                  path.filename().string());
    }
    if (hole_before || hole_at_start) sound = 0;
    if (sound < bytes.size()) found.torn_logs.emplace_back(path, sound);
    broken = broken || (synced && bytes.empty()) || sound < bytes.size();
  }
  return {};
}

}  // namespace

std::optional<Watermark> Watermark::load(const Path& folder) {
  const auto bytes = read_file(folder / kFile, kMarkSize + Digest::kSize);
  if (!bytes || bytes->size() < kMarkSize) return std::nullopt;
  const auto number = [&](size_t place) {
    return read_big_endian<uint64_t>(ByteView(*bytes).substr(place * sizeof(uint64_t)));
  };
  const Watermark mark{number(0), number(1), number(2), number(3),
                       Digest::read(ByteView(*bytes).substr(kMarkSize - Digest::kSize))};
  return mark.encode() == *bytes ? std::optional(mark) : std::nullopt;
}

Bytes Watermark::encode() const {
  Bytes bytes;
  for (const uint64_t number : {sequence, first_log, manifest, manifest_size})
    append_big_endian(bytes, number);
  bytes += manifest_hash.view();
  return bytes + sha256({bytes}).copy();
}

Result<void> Watermark::cover_manifest(const Path& file, uint64_t size) {
  const Bytes bytes = BBOX_TRY(read_file(file, kLargestRocksFile));
  manifest = manifest_number(file).value_or(0);
  manifest_size = size;
  manifest_hash = sha256({ByteView(bytes).substr(0, size)});
  return {};
}

Result<Path> current_manifest(const Path& folder) {
  const auto current = read_file(folder / "CURRENT", 256);
  if (!current && current.error().code != Error::not_found) return current.error();
  if (!current) return fail(Error::damaged, "its file CURRENT is missing");
  const Path name = current->substr(0, current->find('\n'));
  if (!manifest_number(name) || name.has_parent_path() || !path_exists(folder / name))
    return fail(Error::damaged, "its file CURRENT names no manifest that is there");
  return folder / name;
}

Result<Inspection> inspect_folder(const Path& folder) {
  const std::optional<Watermark> mark = Watermark::load(folder);
  Inspection found{.synced = mark ? mark->sequence : 0, .torn_logs = {}};
  found.empty = !mark && !BBOX_TRY(holds_data(folder));
  if (found.empty) return found;

  const Path manifest = BBOX_TRY(current_manifest(folder));
  const bool as_marked = mark && BBOX_TRY(check_manifest(manifest, *mark));
  const uint64_t first_log = mark ? mark->first_log : 0;
  std::vector<NumberedFile> logs = BBOX_TRY(files_in(folder, ".log"));
  std::erase_if(logs, [&](const NumberedFile& log) { return log.number < first_log; });
  if (as_marked && !logs.empty() && logs.front().number > first_log)
    return fail(Error::damaged, "its log {:06}.log is missing", first_log);
  found.marked = mark && manifest_number(manifest) == mark->manifest;
  BBOX_TRY(inspect_logs(logs, found.marked ? std::optional(found.synced) : std::nullopt, found));
  return found;
}

}  // namespace bbox::ledger

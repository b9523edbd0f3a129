#include "cli/settings/enrolment_table.h"

#include <unordered_map>

#include "core/strings.h"
#include "core/text/csv.h"
#include "core/text/encoding.h"
#include "ledger/blocks/enrolment.h"
#include "sensor/frame_layout.h"

namespace bbox::cli {
namespace {

Result<bool> flag_in(const CsvRow& row, const std::string& column, bool otherwise) {
  const auto cell = row.cells.find(column);
  return cell == row.cells.end() || cell->second.empty()
             ? otherwise
             : parse_cell_flag(cell->second).within(column);
}

// Users add these to keep a spreadsheet from taking a key for a number.
std::string_view digits_in(std::string_view hex) {
  if (hex.starts_with('\'')) hex.remove_prefix(1);
  if (hex.starts_with("0x") || hex.starts_with("0X")) hex.remove_prefix(2);
  return hex;
}

Result<std::optional<TagKey>> tag_key_in(const CsvRow& row, const ChainKey& public_key) {
  const auto cell = row.cells.find("tag_key");
  if (cell == row.cells.end() || cell->second.empty()) return std::optional<TagKey>();
  const auto key = TagKey::parse(digits_in(cell->second));
  if (!key) return fail("tag_key: expected {} hex digits", 2 * TagKey::kSize);
  if (key->view() == public_key.view())
    return fail("tag_key: it is the public key, and must be a secret");
  if (!BBOX_TRY(flag_in(row, "sealed", true)))
    return fail("sealed: a sensor with a tag key always seals");
  return key;
}

// A cell that an error quotes may be a tag key that has slipped into another column.
std::string without_keys(std::string message) {
  constexpr std::string_view kHexDigits = "0123456789abcdefABCDEF";
  constexpr size_t kLongestShown = 20;
  for (size_t at = 0; (at = message.find_first_of(kHexDigits, at)) != std::string::npos; ++at) {
    const size_t size = std::min(message.find_first_not_of(kHexDigits, at), message.size()) - at;
    if (size > kLongestShown) message.replace(at, size, "...");
  }
  return message;
}

Result<void> add_row(const CsvRow& row, uint8_t flags, EnrolmentTable& table) {
  const ChainKey key =
      BBOX_TRY(parse_hex<ChainKey>(digits_in(row.cells.at("public_key"))).within("public_key"));
  const uint64_t length =
      BBOX_TRY(parse_cell_integer(row.cells.at("length"), 1, UINT32_MAX).within("length"));
  const bool sealed = BBOX_TRY(flag_in(row, "sealed", (flags & sensor::kSealed) != 0));
  const bool encrypted = BBOX_TRY(flag_in(row, "encrypted", (flags & sensor::kEncrypted) != 0));
  uint64_t first_index = 1;
  if (const auto cell = row.cells.find("first_index");
      cell != row.cells.end() && !cell->second.empty())
    first_index = BBOX_TRY(parse_cell_integer(cell->second, 1, UINT32_MAX).within("first_index"));
  pb::Enrolment enrolment =
      ledger::enrolment_of(row.cells.at("name"), key, static_cast<uint32_t>(length),
                           ledger::flags_of(sealed, encrypted), static_cast<uint32_t>(first_index));
  table.add(std::move(enrolment), BBOX_TRY(tag_key_in(row, key)));
  table.lines.push_back(row.line);
  return ledger::check_enrolment(table.sensors.back());
}

Result<EnrolmentTable> table_in(std::string_view text, uint8_t flags) {
  const std::vector<CsvRow> rows = BBOX_TRY(parse_csv(
      text, {"name", "public_key", "length"}, {"sealed", "encrypted", "first_index", "tag_key"}));
  if (rows.empty()) return fail("there is no row under the header");
  EnrolmentTable table;
  std::unordered_map<std::string, size_t> names;
  std::unordered_map<SensorId, size_t> ids;
  for (const CsvRow& row : rows) {
    if (const auto added = add_row(row, flags, table); !added) {
      const std::string& cause = added.error().message;
      return fail("line {}: {}", row.line,
                  row.cells.contains("tag_key") ? without_keys(cause) : cause);
    }
    const pb::Enrolment* enrolment = &table.sensors.back();
    if (const auto [first, fresh] = names.emplace(enrolment->name(), row.line); !fresh) {
      return fail("line {}: the name \"{}\" is on line {} too", row.line, enrolment->name(),
                  first->second);
    }
    if (const auto [first, fresh] = ids.emplace(SensorId::read(enrolment->public_key()), row.line);
        !fresh) {
      return fail("line {}: the sensor id {}, with which its key starts, is on line {} too",
                  row.line, first->first.hex(), first->second);
    }
  }
  return table;
}

}  // namespace

Result<EnrolmentTable> EnrolmentTable::load(const Path& file, uint8_t flags,
                                            const std::string& encoding) {
  constexpr size_t kMaxFileSize = 128 << 20;
  const TableText read = BBOX_TRY(TableText::read(file, kMaxFileSize, encoding));
  EnrolmentTable table = BBOX_TRY(table_in(read.text, flags).within(file.string()));
  table.assumption = read.assumption;
  return table;
}

}  // namespace bbox::cli

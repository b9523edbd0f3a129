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

Result<pb::Enrolment> enrolment_in(const CsvRow& row, uint8_t flags) {
  std::string_view hex = row.cells.at("public_key");
  // Users add these to keep a spreadsheet from taking the key for a number.
  if (hex.starts_with('\'')) hex.remove_prefix(1);
  if (hex.starts_with("0x") || hex.starts_with("0X")) hex.remove_prefix(2);
  const ChainKey key = BBOX_TRY(parse_hex<ChainKey>(hex).within("public_key"));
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
  BBOX_TRY(ledger::check_enrolment(enrolment));
  return enrolment;
}

Result<EnrolmentTable> table_in(std::string_view text, uint8_t flags) {
  const std::vector<CsvRow> rows = BBOX_TRY(
      parse_csv(text, {"name", "public_key", "length"}, {"sealed", "encrypted", "first_index"}));
  if (rows.empty()) return fail("there is no row under the header");
  EnrolmentTable table;
  std::unordered_map<std::string, size_t> names;
  std::unordered_map<SensorId, size_t> ids;
  for (const CsvRow& row : rows) {
    auto enrolment = enrolment_in(row, flags);
    if (!enrolment) return enrolment.error().within(fmt::format("line {}", row.line));
    if (const auto [first, fresh] = names.emplace(enrolment->name(), row.line); !fresh) {
      return fail("line {}: the name \"{}\" is on line {} too", row.line, enrolment->name(),
                  first->second);
    }
    if (const auto [first, fresh] = ids.emplace(SensorId::read(enrolment->public_key()), row.line);
        !fresh) {
      return fail("line {}: the sensor id {}, with which its key starts, is on line {} too",
                  row.line, first->first.hex(), first->second);
    }
    table.sensors.push_back(*std::move(enrolment));
    table.lines.push_back(row.line);
  }
  return table;
}

}  // namespace

Result<EnrolmentTable> EnrolmentTable::load(const Path& file, uint8_t flags) {
  constexpr size_t kMaxFileSize = 128 << 20;
  const std::string text = BBOX_TRY(read_text_file(file, kMaxFileSize));
  return table_in(text, flags).within(file.string());
}

}  // namespace bbox::cli

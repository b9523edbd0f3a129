#include "core/fields/decoder.h"

#include <algorithm>

#include "core/fields/lpp.h"
#include "core/fields/senml.h"
#include "core/strings.h"

namespace bbox::fields {
namespace {

constexpr std::string_view kLoneName = "value";
constexpr Timestamp kEarliestGuess = std::chrono::sys_days(std::chrono::year(2010) / 1 / 1);

// Firmware often sends a line's end too, or the zero that ends a string in C.
std::string_view without_line_end(std::string_view text) {
  if (text.starts_with("\ufeff")) text.remove_prefix(3);
  while (text.ends_with('\n') || text.ends_with('\r') || text.ends_with('\0'))
    text.remove_suffix(1);
  return text;
}

bool is_text(ByteView bytes) {
  uint64_t bits = 0;
  size_t at = 0;
  for (uint64_t word = 0; at + sizeof word <= bytes.size(); at += sizeof word, bits |= word)
    std::memcpy(&word, &bytes[at], sizeof word);
  for (; at < bytes.size(); ++at) bits |= octets(bytes)[at];
  return (bits & 0x8080'8080'8080'8080) == 0 || is_utf8(bytes);
}

// As in t=21.5 or rh: 40. The name is empty if there is none.
std::pair<std::string_view, std::string_view> split_label(std::string_view cell) {
  const auto starts_name = [](char c) { return is_letter(c) || static_cast<uint8_t>(c) >= 0x80; };
  if (cell.empty() || !starts_name(cell.front())) return {"", cell};
  const size_t mark = std::min(cell.find_first_of("=:"), cell.size());
  const std::string_view name = trim(cell.substr(0, mark));
  const bool is_name =
      mark < cell.size() &&
      std::ranges::all_of(name, [&](char c) { return starts_name(c) || is_digit(c) || c == '_'; });
  if (!is_name) return {"", cell};
  return {name, trim(cell.substr(mark + 1))};
}

bool is_usual_time_name(std::string_view name) {
  return name == "time" || name == "timestamp" || name == "ts" || name == "Time";
}

}  // namespace

Result<Decoder> Decoder::of(const Description& description) {
  Decoder decoder(description, BBOX_TRY(TimeReader::of(description)));
  if (!description.encoding().empty())
    decoder.transcoder_ = BBOX_TRY(Transcoder::from(description.encoding()));
  return decoder;
}

Decoder::Decoder(Description description, TimeReader times)
    : description_(std::move(description)),
      times_(std::move(times)),
      columns_(description_.columns().begin(), description_.columns().end()) {
  for (const std::string& name : columns_) {
    if (const std::string_view unit = unit_in_heading(name); !unit.empty()) units_[name] = unit;
  }
  for (const Description::Unit& unit : description_.units()) units_[unit.field()] = unit.unit();
}

const Decoded& Decoder::decode(ByteView payload, Timestamp received) {
  decoded_.clear();
  received_ = received;
  for (std::string& text : time_texts_) text.clear();
  if (description_.format() == Description::LPP) {
    read_lpp(payload, decoded_);
    for (const Field& field : decoded_.fields())
      note_time(field.name, fmt::format("{}", field.value.value_or(0)));
  } else if (transcoder_ ? transcoder_->convert(payload, converted_) && is_text(converted_)
                         : is_text(payload)) {
    read_text(without_line_end(transcoder_ ? converted_ : payload));
  } else {
    decoded_.clear(transcoder_ ? "it is not text in the described encoding"
                               : "it is not UTF-8 text; describe its encoding or its format");
  }
  if (decoded_.problem.empty()) settle_time();
  for (Field& field : decoded_.fields()) {
    if (!field.time) field.time = decoded_.time;
    if (const auto unit = units_.find(field.name); unit != units_.end()) field.unit = unit->second;
  }
  return decoded_;
}

void Decoder::read_text(std::string_view text) {
  switch (description_.format()) {
    case Description::NUMBER:
      return read_lone_number(trim(text));
    case Description::DELIMITED:
      return read_delimited(text);
    case Description::SENML:
      return read_senml(text, received_, scanner_, decoded_);
    case Description::JSON:
      if (!read_json(text)) decoded_.clear("it is not JSON");
      return;
    default:
      break;
  }
  const std::string_view bare = trim(text);
  if (looks_like_senml(bare)) {
    read_senml(bare, received_, scanner_, decoded_);
    if (decoded_.problem.empty()) return;
    decoded_.clear();
  }
  if ((bare.starts_with('{') || bare.starts_with('[')) && read_json(bare)) return;
  decoded_.clear();
  read_delimited(text);
}

void Decoder::read_lone_number(std::string_view text) {
  if (is_no_value(text)) return;
  const std::optional<Number> number = read_number(text, description_.decimal());
  if (!number) return decoded_.clear("it is not a number");
  if (Field* field = decoded_.add(columns_.empty() ? kLoneName : columns_.front()))
    field->set(*number);
}

const std::string& Decoder::column(size_t place) {
  while (columns_.size() <= place)
    columns_.push_back(fmt::format("column {}", columns_.size() + 1));
  return columns_[place];
}

void Decoder::read_delimited(std::string_view text) {
  const auto named = static_cast<size_t>(description_.columns_size());
  char separator =
      description_.separator().empty() ? guess_separator(text) : description_.separator().front();
  // "21.5 °C" is one cell. So is "21,5" under one column, or under none and a decimal comma.
  const bool expects_one =
      named == 1 || (named == 0 && description_.decimal() == Description::COMMA);
  if ((separator == ' ' || expects_one) && description_.separator().empty() &&
      read_number(split_label(trim(text)).second, Description::DECIMAL_UNKNOWN))
    separator = '\n';
  const std::span<const std::string_view> cells = splitter_.split(text, separator);
  bool has_field = false;
  for (size_t place = 0; place < std::min(cells.size(), kMaxFields); ++place) {
    std::string_view name;
    std::string_view cell = cells[place];
    if (place >= named) std::tie(name, cell) = split_label(cell);
    const bool is_named = place < named || !name.empty();
    if (name.empty()) name = cells.size() == 1 && named == 0 ? kLoneName : column(place);
    has_field = note_time(name, cell) || read_cell(name, cell, is_named) || has_field;
  }
  if (!has_field) decoded_.clear("it holds no number");
}

bool Decoder::read_cell(std::string_view name, std::string_view cell, bool is_named) {
  const bool takes_text = is_named || description_.format() == Description::DELIMITED;
  if (takes_text && !decoded_.wants(name)) return true;
  if (const std::optional<Number> number = read_number(cell, description_.decimal())) {
    if (Field* field = decoded_.add(name)) field->set(*number);
    return true;
  }
  if (is_no_value(cell)) return takes_text || !cell.empty();
  if (Field* field = takes_text ? decoded_.add(name) : nullptr) {
    const std::string word = lower_case(cell);
    word == "true" || word == "false" ? field->set_flag(word == "true") : field->set_text(cell);
  }
  return takes_text;
}

bool Decoder::read_json(std::string_view text) {
  return scanner_.scan(text, [this](auto path, auto kind, auto value) {
    read_json_value(path.empty() ? kLoneName : path, kind, value);
  });
}

void Decoder::read_json_value(std::string_view path, JsonScanner::Kind kind,
                              std::string_view text) {
  if (note_time(path, text)) return;
  if (description_.time_fields().empty() && !decoded_.time && is_usual_time_name(path)) {
    const auto time = times_.read(text, /*is_named=*/false);
    // A number may instead count the milliseconds since the sensor started.
    if (time && (kind == JsonScanner::Kind::text ||
                 (*time >= kEarliestGuess && *time <= received_ + 24h))) {
      decoded_.time = *time;
      return;
    }
  }
  if (!decoded_.wants(path)) return;
  const std::optional<Number> number =
      kind == JsonScanner::Kind::number ? read_number(text, Description::POINT) : std::nullopt;
  Field* field = number || kind != JsonScanner::Kind::number ? decoded_.add(path) : nullptr;
  if (field == nullptr) return;
  if (number) return field->set(*number);
  kind == JsonScanner::Kind::flag ? field->set_flag(text == "true") : field->set_text(text);
}

bool Decoder::note_time(std::string_view name, std::string_view text) {
  for (int i = 0; i < description_.time_fields_size(); ++i) {
    if (description_.time_fields(i) != name) continue;
    time_texts_.at(static_cast<size_t>(i)) = text;
    return true;
  }
  return false;
}

// A payload that lacks its time field goes by when it was heard.
void Decoder::settle_time() {
  auto& [text, time_of_day] = time_texts_;
  if (text.empty()) return;
  if (!time_of_day.empty()) text.append(" ").append(time_of_day);
  const auto time = times_.read(text);
  if (time) {
    decoded_.time = *time;
  } else {
    decoded_.problem =
        time.error() == TimeFault::ambiguous ? kAmbiguousDate : "its time field holds no time";
  }
}

}  // namespace bbox::fields

#include "cli/forward/line_protocol.h"

#include "core/strings.h"

namespace bbox::cli {
namespace {

// For a tag's value or a field's key. The protocol has no way to write a control character, nor a
// backslash just before a mark or at the end.
std::string influx_name(std::string_view name) {
  constexpr std::string_view kEscaped = ",= ";
  std::string text;
  for (const char c : printable(name)) {
    const bool is_escaped = kEscaped.find(c) != std::string_view::npos;
    if (text.ends_with('\\') && (is_escaped || c == '\\' || c == '"')) text += '_';
    if (is_escaped) text += '\\';
    text += c;
  }
  return text.ends_with('\\') ? text + '_' : text;
}

std::string influx_string(std::string_view value) {
  std::string text = "\"";
  for (const char c : printable(value)) text.append(c == '"' || c == '\\' ? "\\" : "") += c;
  return text + '"';
}

// Out of the way of our own keys, and of those that InfluxDB keeps for itself.
std::string influx_key(const std::string& name) {
  constexpr std::array<std::string_view, 9> kTaken{"time",   "sensor", "group",   "index",    "id",
                                                   "status", "text",   "payload", "retracted"};
  if (name.empty() || name.starts_with('_')) return influx_key("field" + name);
  const bool is_taken = std::ranges::count(kTaken, name) != 0 || name.ends_with("_text");
  return influx_name(is_taken ? name + "_value" : name);
}

std::string influx_tags(const json::value& item) {
  return fmt::format("group={},sensor={}", influx_name(text_at(item, "group")),
                     influx_name(text_at(item, "sensor")));
}

std::string influx_time(std::optional<Timestamp> own, const std::string& otherwise, uint64_t index,
                        uint64_t nth) {
  const auto fallback = parse_rfc3339(otherwise);
  return fmt::format("{}{:05}{}", unix_ms(own.value_or(fallback ? *fallback : Timestamp())),
                     index % 100'000, (std::max<uint64_t>(nth, 1) - 1) % 10);
}

std::string influx_fields(const json::value& item, const fields::Row& row) {
  std::string text;
  for (const fields::Field* field : row.fields) {
    const std::string key = influx_key(field->name);
    if (field->value) text += fmt::format(",{}={}", key, *field->value);
    if (!field->text.empty()) text += fmt::format(",{}_text={}", key, influx_string(field->text));
  }
  const std::string said = text_at(item, "text");
  const bool is_plain = !value_at(item, "text").is_null() && printable(said) == said;
  return text + (is_plain ? ",text=" + influx_string(said)
                          : ",payload=" + influx_string(text_at(item, "payload")));
}

}  // namespace

std::string lines_of_reading(const json::value& item, const fields::Decoded& decoded,
                             bool retracts) {
  const bool is_retraction = text_at(item, "type") == "retraction";
  const uint64_t index = number_at(item, "index");
  std::vector<std::string> lines;
  for (const fields::Row& row : rows_of(decoded)) {
    lines.push_back(fmt::format(
        "bbox,{} index={}i,id={},status={}{}{} {}", influx_tags(item), index,
        influx_string(text_at(item, "id")), influx_string(text_at(item, "status")),
        retracts ? fmt::format(",retracted={}", is_retraction) : "",
        is_retraction ? "" : influx_fields(item, row),
        influx_time(row.time, text_at(item, "received_at"), index, number_at(item, "nth"))));
  }
  return join(lines, "\n");
}

std::string line_of_alarm(const json::value& alarm, std::string_view id, std::string_view text) {
  const uint64_t index = number_at(alarm, "index");
  return fmt::format("bbox_alarm,{},kind={} index={}i,id={},text={} {}", influx_tags(alarm),
                     influx_name(text_at(alarm, "kind")), index, influx_string(id),
                     influx_string(text),
                     influx_time(std::nullopt, text_at(alarm, "time"), index, 1));
}

}  // namespace bbox::cli

#include "net/sensors/payload_format.h"

#include <algorithm>

#include <boost/json/parse.hpp>
#include <boost/json/value.hpp>

#include "core/strings.h"

namespace bbox::net {
namespace {

namespace json = boost::json;

constexpr std::string_view kChirpStackField = "/data";
constexpr std::string_view kThingsStackField = "/uplink_message/frm_payload";
constexpr std::string_view kBlanks = " \t\r\n";

// A frame of either version has a control character among its first bytes.
bool is_text(ByteView message) {
  return !message.empty() && std::ranges::none_of(message, [](char c) {
    return static_cast<uint8_t>(c) < ' ' && kBlanks.find(c) == std::string_view::npos;
  });
}

// Tools break long lines, and put spaces between bytes.
std::string without_blanks(std::string_view text) {
  std::string rest(text);
  std::erase_if(rest, [](char c) { return kBlanks.find(c) != std::string_view::npos; });
  return rest;
}

// Also the alphabet for URLs, and without padding, as Protocol Buffers' JSON allows.
std::optional<Bytes> from_any_base64(std::string_view text) {
  std::string plain = without_blanks(text);
  std::ranges::replace(plain, '-', '+');
  std::ranges::replace(plain, '_', '/');
  plain.append((4 - plain.size() % 4) % 4, '=');
  return from_base64(plain);
}

Result<json::value> parse_message(ByteView message) {
  if (message.size() > PayloadFormat::kMaxJsonSize)
    return fail("it is {} bytes, and JSON may be {}", message.size(), PayloadFormat::kMaxJsonSize);
  json::parse_options options;
  options.max_depth = PayloadFormat::kMaxJsonDepth;
  // A device's name in another encoding is no reason to lose its reading.
  options.allow_invalid_utf8 = true;
  json::error_code error;
  json::value value = json::parse(message, error, {}, options);
  if (error == json::error::too_deep)
    return fail("its JSON is nested more than {} deep", PayloadFormat::kMaxJsonDepth);
  if (error) return fail("it is not JSON");
  return value;
}

const json::value* field_at(const json::value& value, std::string_view pointer) {
  json::error_code missing;
  return value.find_pointer(pointer, missing);
}

// The end of a sentence about a message that the link's setting does not read.
std::string advice_for(ByteView message) {
  if (!is_text(message)) return "; if it holds frames as they are, set payload: raw";
  if (const auto value = parse_message(message); value && value->is_structured()) {
    if (field_at(*value, "/end_device_ids") != nullptr ||
        field_at(*value, kThingsStackField) != nullptr)
      return "; set payload: tts";
    if (field_at(*value, "/deviceInfo") != nullptr) return "; set payload: chirpstack";
    return "; set payload: to the JSON Pointer of its base64 field, such as /data";
  }
  if (from_hex(without_blanks(message))) return "; set payload: hex";
  return from_any_base64(message) ? "; set payload: base64" : "";
}

// Its other events, and the commands that it is sent, may have a field "data" too.
bool is_other_chirpstack_topic(std::string_view topic) {
  const std::vector<std::string_view> levels = split(topic, '/');
  const std::string_view kind = levels.size() >= 2 ? levels[levels.size() - 2] : "";
  return kind == "command" || (kind == "event" && levels.back() != "up");
}

}  // namespace

Result<PayloadFormat> PayloadFormat::parse(std::string_view text) {
  // In the order of Kind.
  constexpr std::array<std::string_view, 5> kNames{"raw", "hex", "base64", "chirpstack", "tts"};
  PayloadFormat format;
  if (const auto* const name = std::ranges::find(kNames, lower_case(text)); name != kNames.end()) {
    format.kind_ = static_cast<Kind>(name - kNames.begin());
    if (format.kind_ == Kind::chirpstack) format.pointer_ = kChirpStackField;
    if (format.kind_ == Kind::tts) format.pointer_ = kThingsStackField;
    return format;
  }
  if (!text.starts_with('/')) {
    return fail(
        "\"{}\" is not raw, hex, base64, chirpstack, tts, or a JSON Pointer such as /uplink/data",
        printable(text));
  }
  for (size_t at = text.find('~'); at != std::string_view::npos; at = text.find('~', at + 1)) {
    if (text.substr(at, 2) != "~0" && text.substr(at, 2) != "~1")
      return fail("in a JSON Pointer, write ~0 for a tilde and ~1 for a slash");
  }
  format.kind_ = Kind::pointer;
  format.pointer_ = text;
  return format;
}

Result<std::optional<Bytes>> PayloadFormat::frames_in(std::string_view topic,
                                                      ByteView message) const {
  std::optional<Bytes> frames;
  switch (kind_) {
    case Kind::raw:
      if (is_text(message)) return fail("it is text, and not frames{}", advice_for(message));
      return std::optional(Bytes(message));
    case Kind::hex:
      frames = from_hex(without_blanks(message));
      if (!frames) return fail("it is not hex{}", advice_for(message));
      return frames;
    case Kind::base64:
      frames = from_any_base64(message);
      if (!frames) return fail("it is not base64{}", advice_for(message));
      return frames;
    default:
      if (kind_ == Kind::chirpstack && is_other_chirpstack_topic(topic)) return frames;
      return frames_in_json(message);
  }
}

Result<std::optional<Bytes>> PayloadFormat::frames_in_json(ByteView message) const {
  const auto value = parse_message(message);
  if (!value) {
    return fail("{}{}", value.error().message,
                kind_ == Kind::chirpstack && !is_text(message)
                    ? "; set json=true in ChirpStack's MQTT integration"
                    : advice_for(message));
  }
  const json::value* field = field_at(*value, pointer_);
  if (field == nullptr || field->is_null()) {
    const bool of_the_other =
        (kind_ == Kind::chirpstack && field_at(*value, kThingsStackField) != nullptr) ||
        (kind_ == Kind::tts && field_at(*value, "/deviceInfo") != nullptr);
    if (of_the_other) return fail("it has no field {}{}", pointer_, advice_for(message));
    return std::optional<Bytes>();
  }
  const auto frames = field->is_string() ? from_any_base64(field->get_string()) : std::nullopt;
  if (!frames) return fail("its field {} is not base64", pointer_);
  return frames->empty() ? std::nullopt : frames;
}

}  // namespace bbox::net

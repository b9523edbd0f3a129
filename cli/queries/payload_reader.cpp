#include "cli/queries/payload_reader.h"

#include "cli/client/sensor_lookup.h"

namespace bbox::cli {

const fields::Decoded& decode_reading(fields::Decoder& decoder, const json::value& reading) {
  static const fields::Decoded encrypted = [] {
    fields::Decoded nothing;
    nothing.clear(fields::kEncrypted);
    return nothing;
  }();
  if (flag_at(reading, "encrypted")) return encrypted;
  const auto received = parse_rfc3339(text_at(reading, "received_at"));
  return decoder.decode(from_base64(text_at(reading, "payload")).value_or(""),
                        received ? *received : Timestamp());
}

Result<PayloadReader::Known*> PayloadReader::sensor_of(const json::value& reading,
                                                       Duration longest_kept) {
  constexpr size_t kMostKept = 10'000;
  if (sensors_.size() > kMostKept) sensors_.clear();
  const std::string name = text_at(reading, "group") + "/" + text_at(reading, "sensor");
  const Instant now = Now::read().instant;
  auto known = sensors_.find(name);
  // The sensor may have been renewed meanwhile.
  if (known == sensors_.end() || !known->second.keys.covers(number_at(reading, "index")) ||
      now - known->second.asked > longest_kept) {
    const json::value details = BBOX_TRY(queries_.ask(sensor_route(name)));
    Known fresh{PayloadKeys(details, queries_.credentials()),
                fields::Decoder::of(fields::description_from(value_at(details, "description")))
                    .within(name),
                now};
    known = sensors_.insert_or_assign(name, std::move(fresh)).first;
  }
  return &known->second;
}

Result<void> PayloadReader::decrypt(json::value& reading) {
  if (flag_at(reading, "encrypted"))
    BBOX_TRY(sensor_of(reading, Duration::max()))->keys.decrypt(reading.as_object());
  return {};
}

Result<const fields::Decoded*> PayloadReader::decode(const json::value& reading) {
  Result<fields::Decoder>& decoder = BBOX_TRY(sensor_of(reading, 5s))->decoder;
  if (!decoder) return decoder.error();
  return &decode_reading(*decoder, reading);
}

}  // namespace bbox::cli

// How a gateway or a LoRaWAN network server wraps frames in an MQTT message.
#pragma once

#include <optional>
#include <string>

#include "core/bytes.h"
#include "core/result.h"

namespace bbox::net {

class PayloadFormat {
 public:
  // An uplink with the metadata of a hundred gateways stays well within these.
  static constexpr size_t kMaxJsonSize = 256 << 10;
  static constexpr size_t kMaxJsonDepth = 32;

  // raw, hex, base64, chirpstack, tts, or a JSON Pointer (RFC 6901) to a base64 string.
  static Result<PayloadFormat> parse(std::string_view text);

  // The frames in a message, or nothing if it is an event that carries none. An error says what is
  // wrong with it, and which setting would read it if another would.
  Result<std::optional<Bytes>> frames_in(std::string_view topic, ByteView message) const;

 private:
  enum class Kind : uint8_t { raw, hex, base64, chirpstack, tts, pointer };

  Result<std::optional<Bytes>> frames_in_json(ByteView message) const;

  Kind kind_ = Kind::raw;
  std::string pointer_;
};

}  // namespace bbox::net

// The bytes inside a link's TLS stream: a greeting from each side, then messages.
#pragma once

#include <cstdint>
#include <optional>

#include "core/result.h"
#include "core/types.h"

namespace bbox::net {

// Covers this framing and the messages in core/proto/wire.proto and those of the engines.
constexpr uint8_t kLinkVersion = 1;
constexpr size_t kMaxMessageSize = 16 << 20;

enum class Party : uint8_t { node, client };

enum class Channel : uint8_t {
  keepalive,
  protocol,
  // A request target of the HTTP API one way, and a 2-byte status with the body the other.
  query,
};

struct Greeting {
  static constexpr size_t kSize = 4 + 1 + 1 + NetworkId::kSize;

  Party party = Party::node;
  NetworkId network;

  Bytes encode() const;
  // Requires kSize bytes.
  static Result<Greeting> parse(ByteView bytes);
};

// An answer to a query comes in parts, each a status (2 bytes) and some of the body. All but the
// last have this status.
constexpr uint16_t kMoreFollows = 0;
constexpr size_t kAnswerPart = 4 << 20;
constexpr size_t kMaxAnswerSize = 56 << 20;

struct Packet {
  static constexpr size_t kHeaderSize = 1 + 4;

  Channel channel = Channel::keepalive;
  ByteView message;

  // The message follows it.
  Bytes header() const;
  // Takes the first packet off `stream`, or nothing if it is not all there yet.
  static Result<std::optional<Packet>> take(ByteView& stream);
};

}  // namespace bbox::net

#include "net/links/framing.h"

namespace bbox::net {
namespace {

constexpr ByteView kMagic = "bbox";

}  // namespace

Bytes Greeting::encode() const {
  return Bytes(kMagic) + big_endian(kLinkVersion) + big_endian(static_cast<uint8_t>(party)) +
         network.copy();
}

Result<Greeting> Greeting::parse(ByteView bytes) {
  if (!bytes.starts_with(kMagic)) return fail("the other side is not bbox");
  bytes.remove_prefix(kMagic.size());
  BBOX_TRY(check_version("the other side's link protocol", octets(bytes)[0], kLinkVersion));
  if (octets(bytes)[1] > static_cast<uint8_t>(Party::client))
    return fail("the greeting is malformed");
  return Greeting{static_cast<Party>(bytes[1]), NetworkId::read(bytes.substr(2))};
}

Bytes Packet::header() const {
  return big_endian(static_cast<uint8_t>(channel)) +
         big_endian(static_cast<uint32_t>(message.size()));
}

Result<std::optional<Packet>> Packet::take(ByteView& stream) {
  if (stream.size() < kHeaderSize) return std::optional<Packet>();
  const uint8_t channel = octets(stream)[0];
  const auto size = read_big_endian<uint32_t>(stream.substr(1));
  if (channel > static_cast<uint8_t>(Channel::query))
    return fail("a message came on unknown channel {}", channel);
  if (size > kMaxMessageSize)
    return fail("a message of {} bytes exceeds the limit of {}", size, kMaxMessageSize);
  if (stream.size() < kHeaderSize + size) return std::optional<Packet>();
  const Packet packet{static_cast<Channel>(channel), stream.substr(kHeaderSize, size)};
  stream.remove_prefix(kHeaderSize + size);
  return std::optional(packet);
}

}  // namespace bbox::net

#include "net/sensors/serial_decoder.h"

#include "core/crypto/frame.h"
#include "core/strings.h"
#include "sensor/cobs.h"

namespace bbox::net {
namespace {

constexpr size_t kMaxSerialPacket = sensor::max_cobs_size(sensor::kMaxKeyedFrameSize);

std::optional<Bytes> decode_cobs(ByteView packet) {
  Bytes bytes;
  while (!packet.empty()) {
    const size_t run = octets(packet)[0] - 1U;
    if (run >= packet.size()) return std::nullopt;
    bytes += packet.substr(1, run);
    packet.remove_prefix(1 + run);
    if (run < sensor::kLongestCobsRun && !packet.empty()) bytes.push_back('\0');
  }
  return bytes;
}

std::optional<Bytes> frame_in(ByteView packet) {
  // The first byte of a frame is never zero, so it is the second of the packet.
  const int version = packet.size() < 2 ? 0 : octets(packet)[1] >> 4;
  if (version != sensor::kFrameVersion && version != sensor::kKeyedFrameVersion)
    return std::nullopt;
  Bytes bytes = decode_cobs(packet).value_or("");
  const auto frame = Frame::parse(bytes);
  if (!frame || frame->bytes().size() != bytes.size()) return std::nullopt;
  return bytes;
}

std::optional<std::string> complaint_in(ByteView packet) {
  constexpr std::string_view kPrefix = "bbox: ";
  constexpr std::string_view kLineEnd = "\r\n";
  const size_t start = packet.rfind(kPrefix);
  if (start == ByteView::npos || !packet.ends_with(kLineEnd)) return std::nullopt;
  packet.remove_suffix(kLineEnd.size());
  return printable(packet.substr(start + kPrefix.size()));
}

}  // namespace

Bytes encode_for_serial(ByteView frame) {
  Bytes line;
  sensor::write_cobs(octets(frame), frame.size(),
                     [&](uint8_t byte) { line.push_back(static_cast<char>(byte)); });
  return line;
}

SerialDecoder::Output SerialDecoder::feed(ByteView bytes) {
  Output output;
  for (const char byte : bytes) {
    if (byte == '\0') {
      end_packet(output);
      continue;
    }
    packet_.push_back(byte);
    if (packet_.size() == 2 * kMaxSerialPacket) {
      packet_.erase(0, kMaxSerialPacket);
      output.noise += kMaxSerialPacket;
    }
  }
  return output;
}

void SerialDecoder::end_packet(Output& output) {
  const Bytes packet = std::exchange(packet_, {});
  // Noise may look like the start of a frame that ends where the true one does, so every ending
  // that is well-formed goes on to be verified.
  std::optional<size_t> first;
  for (size_t start = 0; start < packet.size(); ++start) {
    auto frame = frame_in(ByteView(packet).substr(start));
    if (!frame) continue;
    output.frames.push_back(*std::move(frame));
    first = first.value_or(start);
  }
  if (first) {
    output.noise += *first;
  } else if (auto complaint = complaint_in(packet)) {
    output.complaints.push_back(*std::move(complaint));
  } else if (Bytes unknown = decode_cobs(packet).value_or(""); !unknown.empty()) {
    output.frames.push_back(std::move(unknown));
  } else {
    output.noise += packet.size();
  }
}

}  // namespace bbox::net

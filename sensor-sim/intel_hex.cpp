#include "sensor-sim/intel_hex.h"

#include "core/result.h"

namespace bbox::sim {
namespace {

enum class HexRecord : uint8_t { data = 0, end_of_file = 1 };

std::string hex_line(HexRecord type, size_t address, ByteView data) {
  Bytes record = big_endian(static_cast<uint8_t>(data.size())) +
                 big_endian(static_cast<uint16_t>(address)) +
                 big_endian(static_cast<uint8_t>(type)) + Bytes(data);
  std::string line = ":";
  uint8_t sum = 0;
  for (const char c : record) {
    line += fmt::format("{:02X}", static_cast<uint8_t>(c));
    sum += static_cast<uint8_t>(c);
  }
  return line + fmt::format("{:02X}\n", static_cast<uint8_t>(-sum));
}

}  // namespace

std::string to_intel_hex(ByteView image) {
  constexpr size_t kBytesPerLine = 16;
  BBOX_CHECK(image.size() <= 1 << 16);
  std::string text;
  for (size_t address = 0; address < image.size(); address += kBytesPerLine)
    text += hex_line(HexRecord::data, address, image.substr(address, kBytesPerLine));
  return text + hex_line(HexRecord::end_of_file, 0, "");
}

}  // namespace bbox::sim

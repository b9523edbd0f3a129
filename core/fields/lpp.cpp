#include "core/fields/lpp.h"

#include <algorithm>

namespace bbox::fields {
namespace {

struct LppPart {
  std::string_view suffix;
  std::string_view unit;
  // The value is the integer divided by this.
  double divisor = 1;
};

struct LppType {
  uint8_t code;
  std::string_view name;
  // Of each part.
  size_t size;
  bool is_signed;
  std::vector<LppPart> parts;
};

std::vector<LppPart> three_axes(std::string_view unit, double divisor) {
  return {{".x", unit, divisor}, {".y", unit, divisor}, {".z", unit, divisor}};
}

// A code is the number of an IPSO object, less 3200.
const std::vector<LppType>& lpp_types() {
  static const std::vector<LppType> types{
      {0, "digital_in", 1, false, {{}}},
      {1, "digital_out", 1, false, {{}}},
      {2, "analog_in", 2, true, {{"", "", 100}}},
      {3, "analog_out", 2, true, {{"", "", 100}}},
      {100, "generic", 4, false, {{}}},
      {101, "luminosity", 2, false, {{"", "lx"}}},
      {102, "presence", 1, false, {{}}},
      {103, "temperature", 2, true, {{"", "°C", 10}}},
      {104, "relative_humidity", 1, false, {{"", "%", 2}}},
      {113, "accelerometer", 2, true, three_axes("g", 1'000)},
      {115, "barometric_pressure", 2, false, {{"", "hPa", 10}}},
      {116, "voltage", 2, false, {{"", "V", 100}}},
      {117, "current", 2, false, {{"", "A", 1'000}}},
      {118, "frequency", 4, false, {{"", "Hz"}}},
      {120, "percentage", 1, false, {{"", "%"}}},
      {121, "altitude", 2, true, {{"", "m"}}},
      {125, "concentration", 2, false, {{"", "ppm"}}},
      {128, "power", 2, false, {{"", "W"}}},
      {130, "distance", 4, false, {{"", "m", 1'000}}},
      {131, "energy", 4, false, {{"", "kWh", 1'000}}},
      {132, "direction", 2, false, {{"", "°"}}},
      {133, "time", 4, false, {{"", "s"}}},
      {134, "gyrometer", 2, true, three_axes("°/s", 100)},
      {135, "colour", 1, false, {{".r", ""}, {".g", ""}, {".b", ""}}},
      {136,
       "gps",
       3,
       true,
       {{".latitude", "°", 10'000}, {".longitude", "°", 10'000}, {".altitude", "m", 100}}},
      {142, "switch", 1, false, {{}}}};
  return types;
}

int64_t integer_in(ByteView bytes, bool is_signed) {
  int64_t value = is_signed && octets(bytes)[0] >= 0x80 ? -1 : 0;
  for (const char byte : bytes) value = value * 256 + static_cast<uint8_t>(byte);
  return value;
}

}  // namespace

void read_lpp(ByteView payload, Decoded& decoded) {
  constexpr size_t kHead = 2;
  std::string name;
  while (!payload.empty()) {
    const auto type = payload.size() < kHead
                          ? lpp_types().end()
                          : std::ranges::find(lpp_types(), octets(payload)[1], &LppType::code);
    if (type == lpp_types().end() || payload.size() < kHead + type->size * type->parts.size())
      return decoded.clear("it is not Cayenne LPP, or has a type that bbox does not know");
    const std::string channel = std::to_string(octets(payload)[0]);
    payload.remove_prefix(kHead);
    for (const LppPart& part : type->parts) {
      const int64_t integer = integer_in(payload.substr(0, type->size), type->is_signed);
      payload.remove_prefix(type->size);
      name.assign(type->name).append("_").append(channel).append(part.suffix);
      if (Field* field = decoded.add(name))
        field->set({static_cast<double>(integer) / part.divisor, part.unit});
    }
  }
}

}  // namespace bbox::fields

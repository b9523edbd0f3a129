#include "core/text/json_text.h"

#include <cmath>

#include <boost/json/serializer.hpp>
#include <boost/json/value.hpp>
#include <fmt/core.h>

namespace bbox {
namespace {

class JsonWriter {
 public:
  std::string text;

  void write(const boost::json::value& value) {
    if (const double* number = value.if_double()) {
      text += std::isfinite(*number) ? fmt::format("{}", *number) : "null";
    } else if (const boost::json::array* items = value.if_array()) {
      text += '[';
      for (const boost::json::value& item : *items) {
        if (&item != items->begin()) text += ',';
        write(item);
      }
      text += ']';
    } else if (const boost::json::object* members = value.if_object()) {
      text += '{';
      for (const boost::json::key_value_pair& member : *members) {
        if (&member != members->begin()) text += ',';
        serialise(member.key());
        text += ':';
        write(member.value());
      }
      text += '}';
    } else {
      serialise(&value);
    }
  }

 private:
  void serialise(auto source) {
    std::array<char, 256> buffer;
    for (serializer_.reset(source); !serializer_.done();)
      text += std::string_view(serializer_.read(buffer.data(), buffer.size()));
  }

  boost::json::serializer serializer_;
};

}  // namespace

std::string json_text(const boost::json::value& value) {
  JsonWriter writer;
  writer.write(value);
  return std::move(writer.text);
}

}  // namespace bbox

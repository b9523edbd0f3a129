#include "cli/client/json_fields.h"

#include <boost/json/serialize.hpp>

#include "cli/output.h"

namespace bbox::cli {
namespace {

const json::value& field(const json::value& object, std::string_view key) {
  static const json::value missing;
  const json::value* found = object.is_object() ? object.get_object().if_contains(key) : nullptr;
  return found != nullptr ? *found : missing;
}

}  // namespace

std::string text_at(const json::value& object, std::string_view key) {
  const json::string* text = field(object, key).if_string();
  return text != nullptr ? std::string(*text) : "";
}

uint64_t number_at(const json::value& object, std::string_view key) {
  json::error_code ignored;
  return field(object, key).to_number<uint64_t>(ignored);
}

bool flag_at(const json::value& object, std::string_view key) { return field(object, key) == true; }

const json::array& array_at(const json::value& object, std::string_view key) {
  static const json::array empty;
  const json::array* array = field(object, key).if_array();
  return array != nullptr ? *array : empty;
}

void write_json(const json::value& value) { write_output(json::serialize(value) + "\n"); }

}  // namespace bbox::cli

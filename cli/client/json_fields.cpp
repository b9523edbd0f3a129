#include "cli/client/json_fields.h"

#include "cli/output.h"
#include "core/text/json_text.h"

namespace bbox::cli {

const json::value& value_at(const json::value& object, std::string_view key) {
  static const json::value missing;
  const json::value* found = object.is_object() ? object.get_object().if_contains(key) : nullptr;
  return found != nullptr ? *found : missing;
}

std::string text_at(const json::value& object, std::string_view key) {
  const json::string* text = value_at(object, key).if_string();
  return text != nullptr ? std::string(*text) : "";
}

uint64_t number_at(const json::value& object, std::string_view key) {
  json::error_code ignored;
  return value_at(object, key).to_number<uint64_t>(ignored);
}

bool flag_at(const json::value& object, std::string_view key) {
  return value_at(object, key) == true;
}

const json::array& array_at(const json::value& object, std::string_view key) {
  static const json::array empty;
  const json::array* array = value_at(object, key).if_array();
  return array != nullptr ? *array : empty;
}

void write_json(const json::value& value) { write_output(json_text(value) + "\n"); }

}  // namespace bbox::cli

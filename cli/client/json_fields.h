// Reads a node's JSON answers. A field that is missing or of another type reads as empty.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include <boost/json/value.hpp>

namespace bbox::cli {

namespace json = boost::json;

const json::value& value_at(const json::value& object, std::string_view key);
std::string text_at(const json::value& object, std::string_view key);
uint64_t number_at(const json::value& object, std::string_view key);
bool flag_at(const json::value& object, std::string_view key);
const json::array& array_at(const json::value& object, std::string_view key);

// Prints one line of JSON.
void write_json(const json::value& value);

}  // namespace bbox::cli

// JSON as firmware prints it. Boost.JSON refuses a whole text for one nan, and rounds long
// integers.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace bbox::fields {

class JsonScanner {
 public:
  enum class Kind : uint8_t { number, flag, text };
  // A path is like motor.t or adc[0]. A number comes as it is spelt, and a text without escapes.
  using Visitor = std::function<void(std::string_view path, Kind kind, std::string_view value)>;

  // Visits each value, but for null, nan and the like. False if it meets what is not JSON.
  bool scan(std::string_view text, const Visitor& visit);

 private:
  bool value(int depth, std::string_view path);
  bool members(int depth, std::string_view outer, char closing);
  bool word(std::string_view path);
  // After its opening quote. It uses `room` only if there is an escape.
  std::optional<std::string_view> string(std::string& room);
  // Appends.
  bool escape(std::string& text);
  // After any white space.
  bool take(char c);
  void skip_space();

  std::string_view rest_;
  const Visitor* visit_ = nullptr;
  std::string path_;
  std::string key_;
  std::string text_;
};

}  // namespace bbox::fields

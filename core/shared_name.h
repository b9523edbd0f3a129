// A name that a million objects may have in common, at the cost of one pointer each.
#pragma once

#include <string>
#include <string_view>

namespace bbox {

class SharedName {
 public:
  // The text is kept until the process ends, so it must come from a small set.
  explicit SharedName(std::string_view text = "");

  const std::string& text() const { return *text_; }

  friend bool operator==(SharedName, SharedName) = default;
  friend bool operator==(SharedName name, std::string_view text) { return name.text() == text; }

 private:
  const std::string* text_;
};

}  // namespace bbox

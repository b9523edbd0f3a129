#include "core/shared_name.h"

#include <mutex>
#include <set>

namespace bbox {

SharedName::SharedName(std::string_view text) {
  static std::mutex mutex;
  static std::set<std::string, std::less<>> texts;
  const std::lock_guard lock(mutex);
  const auto found = texts.find(text);
  text_ = &*(found != texts.end() ? found : texts.emplace(text).first);
}

}  // namespace bbox

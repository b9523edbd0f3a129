#include "core/proto/wire_format.h"

#include <ranges>

namespace bbox::wire {

Bytes wrap(std::initializer_list<int> path, ByteView content) {
  Bytes message;
  for (const int field : std::views::reverse(path)) {
    std::array<char, kMostOverhead> opening{};
    Writer writer(opening.data());
    writer.open(field, message.size() + content.size());
    message.insert(0, writer.written());
  }
  message.reserve(message.size() + content.size());
  message += content;
  return message;
}

}  // namespace bbox::wire

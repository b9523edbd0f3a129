#include "core/proto/padding.h"

#include <span>

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

namespace bbox {
namespace {

using Wire = google::protobuf::internal::WireFormatLite;

// False once there are more than `room`.
bool count_fields(ByteView message, std::span<const int> path, size_t& room) {
  google::protobuf::io::CodedInputStream input(octets(message), static_cast<int>(message.size()));
  while (const uint32_t tag = input.ReadTag()) {
    if (room-- == 0) return false;
    if (path.empty() || tag != Wire::MakeTag(path.front(), Wire::WIRETYPE_LENGTH_DELIMITED)) {
      if (!Wire::SkipField(&input, tag)) break;
      continue;
    }
    int size = 0;
    if (!input.ReadVarintSizeAsInt(&size)) break;
    const ByteView inner =
        message.substr(static_cast<size_t>(input.CurrentPosition()), static_cast<size_t>(size));
    if (!count_fields(inner, path.subspan(1), room)) return false;
    if (!input.Skip(size)) break;
  }
  return true;
}

}  // namespace

bool is_padded(ByteView message, std::initializer_list<int> path, size_t bytes_per_field) {
  size_t room = 64 + message.size() / bytes_per_field;
  return !count_fields(message, path, room);
}

}  // namespace bbox

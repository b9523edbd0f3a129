// A file that holds one record: a line such as "bbox join request 1", the record, and its SHA-256.
#pragma once

#include "core/file.h"

namespace bbox {

struct FileFormat {
  std::string_view kind;
  uint64_t version;

  Bytes wrap(ByteView record) const;
  // Refuses another kind of file, a newer version and damage, each by name.
  Result<Bytes> read(const Path& file) const;

  template <class Message>
  Result<Message> load(const Path& file) const {
    auto message = decode<Message>(BBOX_TRY(read(file)));
    if (!message) return fail("{} is damaged", file.string());
    return std::move(*message);
  }
};

}  // namespace bbox

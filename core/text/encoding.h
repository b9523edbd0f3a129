// Text files, in the encodings in which people save them.
#pragma once

#include "core/file.h"

namespace bbox {

// A file's contents as UTF-8 with LF line ends, whether it was saved with a byte-order mark, as
// UTF-16 or UTF-32, or with CRLF or CR line ends. Any other encoding is refused by line.
Result<std::string> decode_text(ByteView contents);

// read_file, then decode_text.
Result<std::string> read_text_file(const Path& path, size_t max_size);

// For a table or a log, which may also be in a code page.
struct TableText {
  static constexpr std::string_view kUsualCodePage = "windows-1252";

  // With no `encoding`, what is not Unicode is taken to be in the usual code page.
  static Result<TableText> read(const Path& path, size_t max_size, const std::string& encoding);

  std::string text;
  // For the user, if the encoding was a guess.
  std::string assumption;
};

// A file that holds a password or a token alone, on one line.
Result<std::string> read_secret(const Path& path);

}  // namespace bbox

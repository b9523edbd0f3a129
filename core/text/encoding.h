// Text files, in the encodings in which people save them.
#pragma once

#include "core/file.h"

namespace bbox {

// A file's contents as UTF-8 with LF line ends, whether it was saved with a byte-order mark, as
// UTF-16 or UTF-32, or with CRLF or CR line ends. Any other encoding is refused by line.
Result<std::string> decode_text(ByteView contents);

// read_file, then decode_text.
Result<std::string> read_text_file(const Path& path, size_t max_size);

}  // namespace bbox

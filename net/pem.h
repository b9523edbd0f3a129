// An operator's certificates and keys.
#pragma once

#include "core/text/encoding.h"

namespace bbox::net {

// There is room for a bundle of every public authority.
inline Result<std::string> read_pem(const Path& file) { return read_text_file(file, 16 << 20); }

}  // namespace bbox::net

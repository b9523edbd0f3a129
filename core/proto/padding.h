// A look at a serialised Protocol Buffers message before it is parsed. An empty field takes two
// bytes on the wire and some fifty in memory, so a limit on a message's size limits little.
#pragma once

#include <initializer_list>

#include "core/bytes.h"

namespace bbox {

// Whether the messages at `path`, which is field numbers from the top, have more fields than a few
// dozen and one for every `bytes_per_field` of the whole. What is malformed is left to the parser.
bool is_padded(ByteView message, std::initializer_list<int> path, size_t bytes_per_field);

}  // namespace bbox

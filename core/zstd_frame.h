#pragma once

#include <optional>
#include <span>

#include "core/bytes.h"

namespace bbox {

// One zstd frame of the columns, end to end. Each has entropy tables of its own.
Bytes compress_columns(std::span<const Bytes> columns);

// One zstd frame, at the quickest level that still codes entropy.
Bytes compress_quickly(ByteView bytes);

// Nothing unless the frame holds just `size` bytes. It takes no more memory than that.
std::optional<Bytes> expand_frame(ByteView frame, size_t size);

}  // namespace bbox

#include "core/zstd_frame.h"

#include <zstd.h>

#include "core/owned.h"
#include "core/result.h"

namespace bbox {
namespace {

constexpr int kZstdLevel = 3;

}  // namespace

Bytes compress_columns(std::span<const Bytes> columns) {
  thread_local const Owned<ZSTD_CCtx, ZSTD_freeCCtx> context(ZSTD_createCCtx());
  size_t size = 0;
  size_t room = 0;
  for (const Bytes& column : columns) {
    size += column.size();
    room += ZSTD_compressBound(column.size());
  }
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, kZstdLevel);
  ZSTD_CCtx_setPledgedSrcSize(context.get(), size);
  Bytes frame(room, '\0');
  ZSTD_outBuffer out{frame.data(), frame.size(), 0};
  for (const Bytes& column : columns) {
    ZSTD_inBuffer in{column.data(), column.size(), 0};
    const ZSTD_EndDirective end = &column == &columns.back() ? ZSTD_e_end : ZSTD_e_flush;
    BBOX_CHECK(ZSTD_compressStream2(context.get(), &out, &in, end) == 0);
  }
  frame.resize(out.pos);
  return frame;
}

Bytes compress_quickly(ByteView bytes) {
  thread_local const Owned<ZSTD_CCtx, ZSTD_freeCCtx> context(ZSTD_createCCtx());
  Bytes frame(ZSTD_compressBound(bytes.size()), '\0');
  const size_t size =
      ZSTD_compressCCtx(context.get(), frame.data(), frame.size(), bytes.data(), bytes.size(), 1);
  BBOX_CHECK(ZSTD_isError(size) == 0);
  frame.resize(size);
  return frame;
}

std::optional<Bytes> expand_frame(ByteView frame, size_t size) {
  thread_local const Owned<ZSTD_DCtx, ZSTD_freeDCtx> context(ZSTD_createDCtx());
  if (ZSTD_getFrameContentSize(frame.data(), frame.size()) != size) return std::nullopt;
  Bytes bytes(size, '\0');
  if (ZSTD_decompressDCtx(context.get(), bytes.data(), size, frame.data(), frame.size()) != size)
    return std::nullopt;
  return bytes;
}

}  // namespace bbox

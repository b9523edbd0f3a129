#include "sensor-sim/qr_code.h"

#include <cerrno>
#include <vector>

#include <png.h>
#include <qrencode.h>

#include "core/owned.h"

namespace bbox::sim {

Result<Bytes> qr_code_png(const std::string& text) {
  constexpr size_t kQuietModules = 4;
  constexpr size_t kPixelsPerModule = 8;
  const Owned<QRcode, QRcode_free> code(
      QRcode_encodeString(text.c_str(), 0, QR_ECLEVEL_Q, QR_MODE_8, /*casesensitive=*/1));
  if (!code) return fail("cannot make a QR code: {}", system_message(errno));

  const auto modules = static_cast<size_t>(code->width);
  const size_t side = (modules + 2 * kQuietModules) * kPixelsPerModule;
  std::vector<uint8_t> pixels(side * side, 0xff);
  for (size_t y = 0; y < modules * kPixelsPerModule; ++y) {
    const size_t margin = kQuietModules * kPixelsPerModule;
    for (size_t x = 0; x < modules * kPixelsPerModule; ++x) {
      const uint8_t module = code->data[y / kPixelsPerModule * modules + x / kPixelsPerModule];
      if ((module & 1) != 0) pixels[(margin + y) * side + margin + x] = 0;
    }
  }

  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = image.height = static_cast<png_uint_32>(side);
  image.format = PNG_FORMAT_GRAY;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  Bytes png(size, '\0');
  if (png_image_write_to_memory(&image, png.data(), &size, 0, pixels.data(), 0, nullptr) == 0)
    return fail("cannot make a PNG image: {}", std::data(image.message));
  png.resize(size);
  return png;
}

}  // namespace bbox::sim

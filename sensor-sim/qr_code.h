#pragma once

#include "core/bytes.h"
#include "core/result.h"

namespace bbox::sim {

// A PNG image of a QR code, with its quiet zone. A quarter of it may be scratched off.
Result<Bytes> qr_code_png(const std::string& text);

}  // namespace bbox::sim

// Cayenne's Low Power Payload: a channel, a type and a big-endian value, again and again.
#pragma once

#include "core/fields/decoded.h"

namespace bbox::fields {

// Fields are named by type and channel, as temperature_3 and accelerometer_6.x are.
void read_lpp(ByteView payload, Decoded& decoded);

}  // namespace bbox::fields

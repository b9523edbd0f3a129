#pragma once

#include "tests/fuzz/targets.h"

namespace bbox::fuzz {

Target segment_target();

}  // namespace bbox::fuzz

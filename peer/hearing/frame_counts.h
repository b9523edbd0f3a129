#pragma once

#include "core/crypto/frame.h"
#include "peer/hearing/verdict.h"

namespace bbox::peer {

using FrameCounts = std::array<uint64_t, kVerdictNames.size()>;

// Logs a line about dropped frames each time that their count doubles.
void count_frames(Verdict verdict, const Frame* frame, uint64_t frames, FrameCounts& counts);

}  // namespace bbox::peer

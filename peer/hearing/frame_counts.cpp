#include "peer/hearing/frame_counts.h"

#include <bit>

#include "core/log.h"

namespace bbox::peer {

void count_frames(Verdict verdict, const Frame* frame, uint64_t frames, FrameCounts& counts) {
  uint64_t& total = counts.at(static_cast<size_t>(verdict));
  const uint64_t before = std::exchange(total, total + frames);
  if (is_kept(verdict) || verdict == Verdict::deferred ||
      std::bit_width(before) == std::bit_width(total))
    return;
  std::string detail = frame != nullptr ? fmt::format(", from sensor {} at index {}",
                                                      frame->sensor().hex(), frame->index())
                                        : "";
  if (verdict == Verdict::newer_version)
    detail = fmt::format(": this bbox reads frames up to version {}", sensor::kKeyedFrameVersion);
  if (verdict == Verdict::too_long)
    detail = fmt::format(": a payload is at most {} bytes", sensor::kMaxKeyedPayloadSize);
  if (verdict == Verdict::awaiting_tag_key) {
    log::warn("holding a frame until this peer has its tag key ({} so far){}", total, detail);
  } else if (verdict == Verdict::spool_full) {
    log::error(
        "the spool has no room, and readings are being lost ({} so far); restore the orderers, or "
        "raise spool_mib",
        total);
  } else {
    log::warn("dropped a frame as {} ({} so far){}", name_of(verdict), total, detail);
  }
}

}  // namespace bbox::peer

#include "sensor-sim/replay.h"

#include "core/strings.h"
#include "core/text/encoding.h"
#include "sensor/frame_layout.h"

namespace bbox::sim {

Result<std::vector<Bytes>> load_replay(const Path& file, uint64_t skip, uint8_t flags) {
  constexpr size_t kMaxFileSize = 256 << 20;
  const std::string text = BBOX_TRY(read_text_file(file, kMaxFileSize));
  std::vector<Bytes> payloads;
  uint64_t number = 0;
  for (const std::string_view line : split(text, '\n')) {
    if (++number <= skip || line.empty()) continue;
    if (line.size() > sensor::max_payload_size(flags)) {
      return fail(
          "{}:{}: line {} is {} bytes long, and a frame holds at most {}; nothing was sent{}",
          file.string(), number, number, line.size(), sensor::max_payload_size(flags),
          sensor::is_keyed(flags)
              ? ""
              : fmt::format(". A keyed sensor's holds {}", sensor::kMaxKeyedPayloadSize));
    }
    payloads.emplace_back(line);
  }
  if (payloads.empty())
    return fail("{} has no line to send{}", file.string(),
                skip > 0 ? fmt::format(" after the first {}", skip) : "");
  return payloads;
}

}  // namespace bbox::sim

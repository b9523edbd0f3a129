#include "sensor-sim/replay.h"

#include "core/strings.h"
#include "core/text/encoding.h"
#include "sensor/frame_layout.h"

namespace bbox::sim {

Result<Replay> load_replay(const ReplayFile& source, uint8_t flags) {
  constexpr size_t kMaxFileSize = 256 << 20;
  const auto& [file, skip, has_header, encoding] = source;
  const TableText read = BBOX_TRY(TableText::read(file, kMaxFileSize, encoding));
  Replay replay{.header = "", .lines = {}, .numbers = {}, .assumption = read.assumption};
  uint32_t number = 0;
  for (const std::string_view line : split(read.text, '\n')) {
    if (++number <= skip || line.empty()) continue;
    if (has_header && replay.header.empty()) {
      // A spreadsheet may write a hint at its separator, and empty rows, above the header.
      if (!line.starts_with("sep=") && line.find_first_not_of(",;|\t \"") != std::string_view::npos)
        replay.header = line;
      continue;
    }
    if (line.size() > sensor::max_payload_size(flags)) {
      return fail(
          "{}:{}: line {} is {} bytes long, and a frame holds at most {}; nothing was sent{}",
          file.string(), number, number, line.size(), sensor::max_payload_size(flags),
          sensor::is_keyed(flags)
              ? ""
              : fmt::format(". A keyed sensor's holds {}", sensor::kMaxKeyedPayloadSize));
    }
    replay.lines.emplace_back(line);
    replay.numbers.push_back(number);
  }
  if (replay.lines.empty())
    return fail("{} has no line to send{}", file.string(),
                skip > 0 ? fmt::format(" after the first {}", skip) : "");
  return replay;
}

}  // namespace bbox::sim

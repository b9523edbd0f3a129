#include "cli/commands/interrupted_replay.h"

#include "core/crypto/sha256.h"
#include "core/hint.h"
#include "core/strings.h"

namespace bbox::cli {

Path kept_chain_file(const SimulationSettings& simulation, std::span<const Bytes> lines) {
  Digest digest = sha256({simulation.name});
  for (const Bytes& line : lines) digest = sha256({digest.view(), line});
  const std::string name = fmt::format("replay-{:.16}.state", digest.hex());
  return simulation.cluster.empty() ? Path(simulation.profile.string() + "." + name)
                                    : simulation.cluster / name;
}

Error replay_stopped(const SimulationSettings& simulation, const sim::Replay& replay, size_t sent) {
  const sim::ReplayFile& file = simulation.replay;
  const uint32_t next_line = replay.numbers.at(sent);
  std::string words = "sensor-sim";
  const auto add = [&](std::string_view option, const std::string& value) {
    words += fmt::format(" {} {}", option, hint::shell_word(value));
  };
  add("--replay", file.path);
  if (!file.encoding.empty()) add("--encoding", file.encoding);
  if (simulation.state.empty()) {
    add("--name", simulation.name);
    if (file.skip > 0) add("--skip", std::to_string(file.skip));
    words += file.has_header ? " --header --resume" : " --resume";
  } else {
    add("--state", simulation.state);
    add("--skip", std::to_string(next_line - 1));
  }
  if (simulation.fleet.rate != 0) add("--rate", fmt::format("{}", simulation.fleet.rate));
  for (const Address& receiver : simulation.receivers) add("--to", receiver.text());
  if (simulation.wait) words += " --wait";
  simulation.cluster.empty() ? add("--profile", simulation.profile)
                             : add("--cluster", simulation.cluster);
  return fail(
      "the replay stopped before line {} of {}, with {} of {} sent; to resume, run: bbox {}",
      next_line, file.path.string(), sent, count_of(replay.lines.size(), "reading"), words);
}

}  // namespace bbox::cli

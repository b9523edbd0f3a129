#include <iostream>

#include "cli/commands/commands.h"
#include "cli/output.h"
#include "cli/receivers.h"
#include "sensor-sim/radio.h"
#include "sensor-sim/state_file.h"

namespace bbox::cli {
namespace {

// Lines that are waiting share one write of the state.
constexpr size_t kMaxFramesPerSave = 50;

struct SendArguments {
  Access access;
  Path state;
  std::string group;
  std::vector<Address> receivers;
};

// Nothing at the end of the input. An overlong line comes back cut, but still too long.
std::optional<Bytes> read_line() {
  Bytes line;
  for (char c = 0; std::cin.get(c) && c != '\n';) {
    if (line.size() <= sensor::kMaxKeyedPayloadSize + 1) line.push_back(c);
  }
  if (line.empty() && !std::cin) return std::nullopt;
  if (line.ends_with('\r')) line.pop_back();
  return line;
}

Result<std::vector<Address>> find_receivers(const SendArguments& arguments) {
  if (!arguments.receivers.empty()) return arguments.receivers;
  if (arguments.group.empty())
    return fail(Error::usage, "give --to HOST:PORT, or --group with --cluster or --profile");
  Session session = BBOX_TRY(arguments.access.open());
  BBOX_TRY(session.config().require_group(arguments.group));
  return receivers_of(arguments.access, session, arguments.group);
}

Result<void> send_lines(const SendArguments& arguments) {
  const std::vector<Address> receivers = BBOX_TRY(find_receivers(arguments));
  sim::Radio radio = BBOX_TRY(sim::Radio::open(receivers, 0, 0));
  const sim::StateFile state = BBOX_TRY(sim::StateFile::open(arguments.state));
  sim::Device device = BBOX_TRY(state.load());
  std::vector<Bytes> frames;
  uint64_t sent = 0;
  const auto flush = [&]() -> Result<void> {
    if (frames.empty()) return {};
    BBOX_TRY(state.save(device));
    sent += frames.size();
    for (const Bytes& frame : std::exchange(frames, {})) BBOX_TRY(radio.transmit(frame));
    return radio.flush();
  };

  std::ios::sync_with_stdio(false);
  Result<void> outcome;
  uint64_t number = 0;
  while (const std::optional<Bytes> line = read_line()) {
    ++number;
    if (line->size() > device.max_payload_size()) {
      // One bad line is no reason to lose the readings after it.
      note("warning: line {} is over {} bytes, and is not sent", number, device.max_payload_size());
      outcome = fail("not every line was sent");
    } else if (!line->empty() && device.signatures_left() == 0) {
      outcome = fail("the chain is spent at line {}; run bbox sensor renew", number);
      break;
    } else if (!line->empty()) {
      frames.push_back(device.sign(*line));
    }
    if (frames.size() == kMaxFramesPerSave || std::cin.rdbuf()->in_avail() <= 0) BBOX_TRY(flush());
  }
  BBOX_TRY(flush());
  say("sent {}; {} left", count_of(sent, "reading"), count_of(device.signatures_left(), "key"));
  return outcome;
}

}  // namespace

void declare_sensor_send(const Command& sensor) {
  const auto arguments = std::make_shared<SendArguments>();
  const Command command =
      sensor.command("send", "Sign each line of stdin and broadcast it",
                     "echo 21.5 | bbox sensor send --state boiler/sensor.state --to peer1:7061",
                     [arguments] { return send_lines(*arguments); });
  command.path("--state", "FILE", arguments->state, "From bbox sensor provision").required();
  declare_receivers(command, arguments->receivers);
  command.text("--group", "GROUP", arguments->group, "Send to this group's peers");
  arguments->access.declare(command);
}

}  // namespace bbox::cli

#include <cerrno>

#include <unistd.h>

#include "cli/client/sensor_lookup.h"
#include "cli/cluster/folder.h"
#include "cli/commands/commands.h"
#include "cli/output.h"
#include "cli/receivers.h"
#include "core/text/line_splitter.h"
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
  bool raw = false;
};

struct Audience {
  std::vector<Address> receivers;
  // The sensor's, if a peer could be asked.
  std::string name = "NAME";
};

// An address that is no peer's may be a bridge's, or a broadcast to any of them.
Result<void> check_not_all_strangers(const SendArguments& arguments, const std::string& name,
                                     const std::string& group) {
  std::vector<Address> unexplained = arguments.receivers;
  const ClusterFolder folder = BBOX_TRY(ClusterFolder::load_leniently(arguments.access.cluster));
  for (const LocalNode& node : folder.nodes) {
    for (const Located<Address>& udp : node.settings.peer.udp) {
      if (node.settings.group.value == group &&
          std::ranges::count(arguments.receivers, udp.value) > 0)
        return {};
      std::erase(unexplained, udp.value);
    }
  }
  if (!unexplained.empty()) return {};
  return fail("it is the state of {}, and --to names only peers of other groups; nothing was sent",
              name);
}

// Fails if peers would not take its frames. Gives its group.
Result<std::string> check_enrolled(const SendArguments& arguments, const json::value& sensor) {
  if (const auto taken = check_not_revoked(sensor); !taken)
    return fail("{}: {}; nothing was sent", arguments.state.string(), taken.error().message);
  std::string group = text_at(sensor, "group");
  if (!arguments.group.empty() && arguments.group != group)
    return fail("it is the state of {}, which the peers of {} do not take; nothing was sent",
                full_name_in(sensor), arguments.group);
  if (!arguments.access.cluster.empty() && !arguments.receivers.empty())
    BBOX_TRY(check_not_all_strangers(arguments, full_name_in(sensor), group));
  return group;
}

// A broadcast gets no answer, so this is the one chance to learn that nobody will take it.
Result<Audience> find_audience(const SendArguments& arguments, const sim::Device& device) {
  Audience audience{arguments.receivers};
  if (arguments.access.cluster.empty() && arguments.access.profile.empty()) {
    if (!audience.receivers.empty()) return audience;
    return fail(Error::usage, "give --to HOST:PORT, or --group with --cluster or --profile");
  }
  Result<Session> session = arguments.access.open();
  if (!session && audience.receivers.empty()) return session.error();
  std::string group = arguments.group;
  if (session && !group.empty()) BBOX_TRY(session->config().require_group(group));

  const auto sensor = session ? sensor_with_chain(*session, device.public_key()) : session.error();
  if (sensor) {
    audience.name = full_name_in(*sensor);
    group = BBOX_TRY(check_enrolled(arguments, *sensor));
  } else if (group.empty() && audience.receivers.empty()) {
    return fail("{}: {}; to send all the same, give --group or --to", arguments.state.string(),
                sensor.error().message);
  } else if (session && sensor.error().code == Error::not_found) {
    note("warning: {}: {}; peers keep its frames only for a while, so enrol it soon",
         arguments.state.string(), sensor.error().message);
  } else {
    note("warning: cannot check that the sensor is enrolled: {}", sensor.error().message);
  }
  if (audience.receivers.empty())
    audience.receivers = BBOX_TRY(receivers_of(arguments.access, *session, group));
  return audience;
}

// What has come so far. Empty at the end.
Result<Bytes> read_input() {
  Bytes piece(size_t{64} << 10, '\0');
  ssize_t size = -1;
  while ((size = ::read(STDIN_FILENO, piece.data(), piece.size())) < 0) {
    if (errno != EINTR) return cannot("read", "the input");
  }
  piece.resize(static_cast<size_t>(size));
  return piece;
}

Result<void> send_lines(const SendArguments& arguments) {
  const sim::StateFile state = BBOX_TRY(sim::StateFile::open(arguments.state));
  sim::Device device = BBOX_TRY(state.load());
  const Audience audience = BBOX_TRY(find_audience(arguments, device));
  sim::Radio radio = BBOX_TRY(sim::Radio::open(audience.receivers, 0, 0));
  std::vector<Bytes> frames;
  uint64_t sent = 0;
  const auto flush = [&]() -> Result<void> {
    if (frames.empty()) return {};
    BBOX_TRY(state.save(device));
    sent += frames.size();
    for (const Bytes& frame : std::exchange(frames, {})) BBOX_TRY(radio.transmit(frame));
    return radio.flush();
  };

  LineSplitter lines(device.max_payload_size(), arguments.raw);
  Result<void> outcome;
  uint64_t number = 0;
  for (bool goes_on = true; goes_on;) {
    const Bytes piece = BBOX_TRY(read_input());
    goes_on = !piece.empty();
    lines.add(piece);
    while (auto next = lines.next()) {
      Result<Bytes>& line = *next;
      ++number;
      if (line && line->size() > device.max_payload_size())
        line = fail("is over {} bytes", device.max_payload_size());
      if (!line) {
        // One bad line is no reason to lose the readings after it.
        note("warning: line {} {}, and is not sent", number, line.error().message);
        outcome = fail("not every line was sent");
      } else if (!line->empty() && device.signatures_left() == 0) {
        outcome =
            fail("the chain is spent at line {}; run {}", number, renewal_hint(audience.name));
        goes_on = false;
        break;
      } else if (!line->empty()) {
        frames.push_back(device.sign(*line));
      }
      if (frames.size() == kMaxFramesPerSave) BBOX_TRY(flush());
    }
    BBOX_TRY(flush());
  }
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
  command.text("--group", "GROUP", arguments->group, "Refuse a sensor of any other group");
  command.flag("--raw", arguments->raw,
               "Send the bytes as they are, even if they look like UTF-16");
  arguments->access.declare(command);
}

}  // namespace bbox::cli

// The command line of bbox sensor.
#include "cli/commands/commands.h"
#include "cli/commands/sensor_changes.h"
#include "core/strings.h"
#include "sensor-sim/label.h"

namespace bbox::cli {

void declare_sensor(const Command& bbox) {
  const auto arguments = std::make_shared<SensorArguments>();
  SensorArguments& given = *arguments;
  const Command sensor = bbox.group("sensor", "Manage a group's sensors");
  const auto declare = [&](const std::string& name, const std::string& summary,
                           const std::string& words, auto action) {
    const Command command =
        sensor.command(name, summary, fmt::format("bbox sensor {} {} --cluster plant", name, words),
                       [arguments, action] { return action(*arguments); });
    given.destination.access.declare(command);
    return command;
  };
  const auto name = [&](const Command& command) {
    return command.text("NAME", "", given.name, "The sensor's name");
  };
  const auto group = [&](const Command& command) {
    return command.text("--group", "GROUP", given.group, "The group whose peers hear it");
  };
  const auto public_key = [&](const Command& command) {
    return command.parsed("--public-key", "HEX", given.public_key, parse_hex<ChainKey>,
                          "The chain's key 0");
  };
  const auto length = [&](const Command& command, const std::string& usual) {
    return command.integer("--length", given.length, 1, UINT32_MAX, "Keys in the chain" + usual);
  };
  const auto first_index = [&](const Command& command) {
    const auto parse = [](const std::string& text) -> Result<uint32_t> {
      return static_cast<uint32_t>(BBOX_TRY(parse_integer(text, 1, UINT32_MAX)));
    };
    return command.parsed("--first-index", "I", given.first_index, parse,
                          "Take no index below this: the next that the device will send");
  };
  const auto folder = [&](const Command& command) {
    return command.path("--out", "FOLDER", given.folder, "Where the new chain's files go");
  };
  const auto encrypted = [&](const Command& command) {
    return command.flag("--encrypted", given.encrypted,
                        "Its payloads are encrypted under the group key");
  };
  const auto tag_key = [&](const Command& command) {
    return command.path("--tag-key", "FILE", given.tag_key,
                        "It sends keyed frames, under the key in this file: 64 hex digits");
  };
  const auto keyed = [&](const Command& command) {
    return command.flag("--keyed", given.keyed,
                        "Send keyed frames, which no listener can forge; recommended");
  };

  const Command enrol =
      declare("enroll", "Enrol devices that already have a chain",
              "boiler --group group1 --public-key 1c21...f8e9 --length 1048576", enroll);
  const Option table = enrol.path("--csv", "FILE", given.file,
                                  "Enrol every row: name, public_key, length, and optionally "
                                  "sealed, encrypted, first_index and tag_key");
  const Option label = enrol.parsed("--label", "TEXT", given.label, sim::parse_label,
                                    "The text of its QR label; NAME then overrides the label's");
  for (const Option single : {name(enrol), label}) single.excludes(table);
  for (const Option chain : {public_key(enrol), length(enrol, "")})
    chain.excludes(table).excludes(label);
  first_index(enrol).excludes(table);
  tag_key(enrol).excludes(table);
  group(enrol).required();
  enrol.flag("--sealed", given.sealed, "Its frames carry seals").excludes(label);
  encrypted(enrol).excludes(label);
  enrol
      .text("--encoding", "NAME", given.encoding,
            "Of the table, if it is not Unicode or windows-1252")
      .needs(table);
  given.description.declare(enrol, "--payload-encoding");

  const Command make = declare("provision", "Make a chain and enrol it",
                               "boiler --group group1 --keyed --out boiler", provision);
  name(make).required();
  group(make);
  length(make, "; 2^26 by default");
  make.flag("--no-seal", given.no_seal, "Send plain frames").excludes(keyed(make));
  encrypted(make);
  make.flag("--no-enroll", given.no_enroll,
            "Leave it to be enrolled by its label; needs no group or network unless --encrypted");
  folder(make).required();
  given.description.declare(make, "--payload-encoding");

  const Command again = declare("renew", "Give a sensor a new chain, and keep its name and history",
                                "boiler --out boiler-2", renew);
  name(again).required();
  folder(again);
  const Option own_chain = public_key(again).needs(length(again, "; as before by default"));
  first_index(again).needs(own_chain);
  again.flag("--no-key", given.unkeyed, "Stop sending keyed frames")
      .excludes(keyed(again))
      .excludes(tag_key(again).needs(own_chain));
  again.flag("--close", given.close,
             "Take no more readings of its earlier chains, as when their tag keys have got out");
  again.flag("--sealed", given.sealed, "Seal from now on")
      .excludes(again.flag("--no-seal", given.no_seal, "Stop sealing"));
  encrypted(again);

  name(declare("revoke", "Take no more of a sensor's readings", "boiler", revoke_sensor))
      .required();

  const Command move =
      declare("transfer", "Hand a sensor to another group, whose admin must accept it",
              "boiler --to group2", transfer);
  name(move).required();
  move.text("--to", "GROUP", given.group, "The receiving group").required();
  move.path("--out", "FILE", given.destination.file,
            "Write the offer here, for bbox sensor accept");
  declare("accept", "Take in a sensor that another group offers", "offer", accept_transfer)
      .path("FILE", "", given.file, "The offer")
      .required();

  declare_sensor_describe(sensor);
  declare_sensor_queries(sensor);
  declare_sensor_send(sensor);
}

}  // namespace bbox::cli

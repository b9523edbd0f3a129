#include "cli/commands/commands.h"
#include "cli/forward/forwarder.h"

namespace bbox::cli {

void declare_forward(const Command& bbox) {
  const auto settings = std::make_shared<ForwardSettings>();
  ForwardSettings& given = *settings;
  const Command command = bbox.command(
      "forward", "Send readings or alarms on to InfluxDB, a web hook or an MQTT broker",
      "bbox forward --to 'http://127.0.0.1:8086/write?db=plant' --format influx --state "
      "influx.state "
      "--cluster plant",
      [settings] { return forward(*settings); });
  command
      .parsed("--to", "URL", given.to, net::Url::parse,
              "http(s):// to POST to, or mqtt(s)://BROKER/TOPIC-PREFIX")
      .required();
  command.path("--state", "FILE", given.state, "Keeps how far it has come").required();
  command.choice("--format", given.format, {"jsonl", "influx"}, "JSON lines, or line protocol");
  command.flag("--once", given.once, "Exit when it has caught up");
  command.flag("--from-now", given.from_now, "With a new state file, pass over what is there");
  command.text("--sensor", "NAME", given.sensor, "Only this sensor's");
  command.text("--group", "GROUP", given.group, "Only this group's");
  command.custom(
      "--status", "STATUS",
      [&given](const std::string& list) { return add_statuses(list, given.statuses); },
      "Only readings that are confirmed, or only those that are recorded", true);
  command.flag("--early", given.early,
               "Send keyed readings at once, and a retraction of any that is later not served");
  command.flag("--alarms", given.alarms, "Send alarms in place of readings, one to a request");

  command.text("--username", "NAME", given.username, "For the receiver");
  command.path("--password-file", "FILE", given.password_file, "Holds its password");
  command.path("--authorization-file", "FILE", given.authorization_file,
               "Holds the value of the header Authorization, such as: Token SECRET");
  const auto pem = [&](const std::string& name, const std::string& help, auto place) {
    const auto take = [name, place](const std::string& file) -> Result<void> {
      place() = {file, name};
      return {};
    };
    return command.custom(name, "FILE", take, help);
  };
  const auto pair = [&tls = given.tls]() -> net::KeyPairFiles& {
    return tls.key_pair ? *tls.key_pair : tls.key_pair.emplace();
  };
  pem("--to-ca-file", "The authority of the receiver's certificate",
      [&given]() -> Located<Path>& { return given.tls.ca.emplace(); });
  const Option certificate = pem("--to-certificate-file", "For a receiver that asks for one",
                                 [pair]() -> Located<Path>& { return pair().certificate; });
  certificate.needs(pem("--to-key-file", "The key of that certificate", [pair]() -> Located<Path>& {
                      return pair().key;
                    }).needs(certificate));
  given.source.declare_live(command);
}

}  // namespace bbox::cli

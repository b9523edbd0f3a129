#include "cli/settings/link_settings.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

Result<peer::Settings> links_in(const std::string& yaml) {
  const TempFolder folder;
  folder.write("secret", "x");
  peer::Settings settings;
  BBOX_TRY(cli::read_links(BBOX_TRY(Yaml::load(folder.write("peer.yaml", yaml))), settings));
  return settings;
}

TEST(LinkSettings, EachKindMayBeOneItemOrAList) {
  const peer::Settings settings =
      must(links_in("serial: [/dev/rfcomm0, {device: /dev/ttyUSB0, baud: 57600}]\n"
                    "mqtt: {broker: 'broker.example:8883', topics: 'plant/#', tls: true}\n"));
  ASSERT_THAT(settings.serial, SizeIs(2));
  EXPECT_EQ(settings.serial[0].baud, 9'600);
  EXPECT_EQ(settings.serial[1].baud, 57'600);
  EXPECT_THAT(settings.mqtt.at(0).topics, ElementsAre("plant/#"));
  EXPECT_TRUE(settings.mqtt.at(0).tls);
}

TEST(LinkSettings, MistakeIsNamedWithItsLine) {
  const std::string broker = "mqtt:\n- broker: host:1883\n  topics: a\n";
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"log_level: info", "a peer needs a way to hear sensors"},
      {"serial:\n  device: a\n  baud: 9601", "peer.yaml:3: baud: expected one of 300,"},
      {"serial:\n  device: a\n  baudrate: 9600", "peer.yaml:3: unknown key \"baudrate\""},
      {"serial:\n- /dev/a\n- /dev/a", "peer.yaml:3: serial: /dev/a is listed twice"},
      {"mqtt:\n  broker: host\n  topics: a", "peer.yaml:2: broker: \"host\" is not an address"},
      {"mqtt:\n  broker: host:1883", "topics: give at least one"},
      {"mqtt:\n  broker: host:1883\n  topics: a/#/b",
       "peer.yaml:3: topics: \"a/#/b\" is not a topic"},
      {broker + "  password_file: secret", "peer.yaml:4: password_file: it needs a username"},
      {broker + "  ca_file: absent", "peer.yaml:4: ca_file: there is no file"},
      {broker + "  certificate_file: secret", "the key \"key_file\" is missing"},
      {broker + "  ca_file: secret\n  tls: false", "peer.yaml:5: tls: it is off, but its files"},
      {broker + "- {broker: 'host:1883', topics: b}",
       "peer.yaml:4: mqtt: this broker is listed twice"}};
  for (const auto& [yaml, message] : mistakes)
    EXPECT_THAT(error_of(links_in(yaml)), HasSubstr(message));
}

}  // namespace
}  // namespace bbox::test

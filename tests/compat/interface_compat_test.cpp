// Every released command, flag, setting, route and field is still there.
#include "cli/settings/node_settings.h"
#include "cli/settings/simulation_settings.h"
#include "core/strings.h"
#include "tests/compat/promises.h"
#include "tests/compat/release.h"

namespace bbox::test {
namespace {

TEST(Interface, KeepsEveryCommandAndFlag) {
  EXPECT_THAT(CommandLine(help_pages(released_program())).broken_by(CommandLine(help_pages())),
              IsEmpty());
}

// Each kind of file lists its keys when it meets one that is like none of them.
Promises settings_keys(const Path& program) {
  struct Probe {
    std::string place;
    Words command;
    std::string yaml;
  };
  const std::string stranger = "{zzzzzzzzzzzzzzzz: 1}";
  const std::string node = "genesis: a\nidentity: a\ndata: a\nlisten_address: 127.0.0.1:1\n";
  const std::string network = "name: a\nmsp: " + std::string(64, 'a') + "\n";
  const auto check = [](const char* role) {
    return Words{"node", "--check", "--role", role, "--config"};
  };
  const std::vector<Probe> probes{
      {"an orderer", check("orderer"), stranger},
      {"an orderer's etcd", check("orderer"), node + "etcd: " + stranger},
      {"a peer", check("peer"), stranger},
      {"a peer's mqtt", check("peer"), node + "mqtt: " + stranger},
      {"a peer's serial", check("peer"), node + "serial: " + stranger},
      {"sensor-sim", check("sensor-sim"), stranger},
      {"a profile", {"sensor", "list", "--profile"}, stranger},
      {"a network", {"admin", "init"}, stranger},
      {"a network's node", {"admin", "init"}, network + "orderers: " + stranger},
      {"a network's group", {"admin", "init"}, network + "groups: " + stranger}};

  const TempFolder folder;
  Promises promises;
  for (auto [place, command, yaml] : probes) {
    constexpr std::string_view kLead = "; the keys are ";
    command.push_back(folder.write("probe.yaml", yaml));
    const std::string error = run(command, program).err;
    if (error.find(kLead) == std::string::npos) throw std::runtime_error(error);
    for (const std::string_view key :
         split(std::string_view(error).substr(error.find(kLead) + kLead.size()), ' '))
      promises.insert(fmt::format("{} takes {}", place, key.substr(0, key.find_first_of(",\n"))));
  }
  return promises;
}

TEST(Interface, KeepsEverySetting) {
  EXPECT_THAT(broken(settings_keys(released_program()), settings_keys(BBOX_BINARY)), IsEmpty());
}

TEST(Interface, ReadsTheReleasedExampleSettings) {
  const Path examples = release_folder() / "configs";
  for (const char* name : {"orderer.yaml", "peer.yaml"})
    EXPECT_EQ(error_of(cli::NodeSettings::load(examples / name, std::nullopt)), "no error");
  EXPECT_EQ(error_of(cli::SimulationSettings::load(examples / "sensor-sim.yaml")), "no error");
}

Promises documented_api(const Path& program) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"}, true, PortRange::kSize, program);
  return of_openapi(http_get(cluster.address("group1-peer1", "http"), "/v1/openapi.json").json());
}

// Other tests hold each build's document to its own routes and answers.
TEST(Interface, KeepsEveryRouteParameterAndField) {
  EXPECT_THAT(broken(documented_api(released_program()), documented_api(BBOX_BINARY)), IsEmpty());
}

}  // namespace
}  // namespace bbox::test

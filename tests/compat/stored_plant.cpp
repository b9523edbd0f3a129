#include "tests/compat/stored_plant.h"

#include <csignal>

#include "core/crypto/sha256.h"
#include "net/sensors/udp.h"

namespace bbox::test {
namespace {

// It is consistent in itself, so only four billion hashes can show that it is forged.
Bytes frame_after_a_long_gap() {
  const Bytes key(ChainKey::kSize, 'k');
  const Bytes start =
      "\x10" + Bytes(SensorId::kSize, '\xab') + big_endian(uint32_t{4'000'000'000}) + '\0';
  return start + sha256({start, sha256({key}).view()}).copy() + key;
}

void await_field(const Address& peer, std::string_view field, uint64_t value) {
  const auto holds = [&] { return number_at(http_get(peer, "/v1/status").json(), field) == value; };
  // The step that follows the first answer writes to disk what that answer told of.
  if (!eventually(holds) || !holds())
    throw std::runtime_error(fmt::format("{} does not come to {}", field, value));
}

void stop_in_the_middle(const LiveCluster& cluster) {
  // A second leader leaves more in the journals than the first.
  cluster.signal(cluster.leader(), SIGKILL);
  cluster.output_of({"sensor-sim", "--group", "group1", "--sensors", "1", "--rate", "100",
                     "--duration", "50ms", "--wait"});
  cluster.up();
  for (const std::string& orderer : cluster.orderers()) cluster.signal(orderer, SIGKILL);

  const Outcome sent =
      shell(cluster,
            "seq 4 8 | bbox sensor send --state pump/sensor.state --group group1 --cluster plant");
  if (sent.status != 0) throw std::runtime_error(sent.err);
  const Address first = cluster.address("group1-peer1", "udp");
  const Bytes frame = frame_after_a_long_gap();
  must(
      must(net::UdpSender::open({&first, 1})).send(std::array{net::UdpSender::Outbound{0, frame}}));
  await_field(cluster.address("group1-peer1", "http"), "catching_up", 1);
  for (const std::string name : {"group1-peer1", "group1-peer2", "group1-peer3"}) {
    await_field(cluster.address(name, "http"), "spooled", 5);
    cluster.signal(name, name == "group1-peer1" ? SIGTERM : SIGKILL);
  }
  cluster.down();
}

const TempFolder& as_left() {
  static const TempFolder folder;
  return folder;
}

}  // namespace

std::unique_ptr<ReleasedCluster> UnderEachEngineStored::plant;

void UnderEachEngineStored::SetUpTestSuite() {
  plant = std::make_unique<ReleasedCluster>(Words(), false);
  // Links that never connect are enough for their fields and metrics to be there.
  const Path settings = file("plant/group1-peer1/node.yaml");
  plant->scratch().write(settings,
                         contents_of(settings) +
                             fmt::format("serial: absent\nmqtt: {{broker: '{}', topics: frames}}\n",
                                         plant->ports()[PortRange::kSize - 1].text()));
  plant->up();
  make_history(*plant);
  stop_in_the_middle(*plant);
  tool_output({"cp", "--archive", "--sparse=always", file("."), as_left().path()});
  plant->use(BBOX_BINARY);
}

void UnderEachEngineStored::SetUp() {
  for (const auto& entry : std::filesystem::directory_iterator(as_left().path()))
    put_back(entry.path().filename());
}

void UnderEachEngineStored::put_back(const Path& name) {
  std::filesystem::remove_all(file(name));
  tool_output({"cp", "--archive", as_left() / name, file(name)});
}

}  // namespace bbox::test

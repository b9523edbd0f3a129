// Nodes that are known by name or by an IPv6 address, and that move.
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

// Runs with a network and a table of host names of its own.
constexpr std::string_view kStory = R"story(
  trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
  ip link set lo up
  echo 'hosts: files' > nsswitch.conf
  echo '127.0.0.2 rack.test' > hosts
  mount --bind nsswitch.conf /etc/nsswitch.conf
  mount --bind hosts /etc/hosts

  for party in msp hall orderer1 peer1; do bbox key new $party.key; done
  cat > network.yaml <<END
name: plant
msp: msp.key.pub
orderers: [{name: orderer1, key: orderer1.key.pub, address: "rack.test:7050"}]
groups:
  - {name: hall, admin: hall.key.pub, peers: [{name: peer1, key: peer1.key.pub, address: "[::1]:7150"}]}
END
  bbox admin init network.yaml
  mv orderer1.key genesis.hosts/rack.test
  mv peer1.key genesis.hosts/::1
  for admin in msp hall; do
    printf '%s\n' 'genesis: genesis.block' "identity: $admin.key" > $admin.yaml
  done

  orderer_at() {
    if [[ ${orderer:-} ]]; then kill $orderer; wait $orderer; fi
    BBOX_LISTEN_ADDRESS=$1 bbox node --config genesis.hosts/rack.test/orderer1.yaml &
    orderer=$!
  }
  record() {
    timeout 60 bash -c 'until curl -sf --noproxy "*" 127.0.0.1:7151/healthz; do sleep 0.05; done'
    echo 21.5 > line
    bbox sensor-sim --profile hall.yaml --replay line --name $1 --wait
  }
  bbox node --config genesis.hosts/::1/peer1.yaml &
  orderer_at 127.0.0.2:7050
  record first

  echo '127.0.0.3 rack.test' > hosts
  orderer_at 127.0.0.3:7050
  record renamed

  bbox admin move orderer1 '[::1]:7250' --profile msp.yaml
  orderer_at '[::]:7250'
  record moved
  bbox ledger verify --data genesis.hosts/::1/peer1.data --genesis genesis.hosts/::1/genesis.block
)story";

TEST(Hosts, BundlesRunAndANodeIsFoundAfterItsNameOrItsAddressChanges) {
  if (Job({"unshare", "--net", "--mount", "true"}, "/usr/bin/env").finish().status != 0)
    GTEST_SKIP() << "this test needs the right to make namespaces, which root has";
  const TempFolder folder;
  const std::string script = fmt::format("cd '{}'; PATH='{}':$PATH\n{}", folder.path().string(),
                                         Path(BBOX_BINARY).parent_path().string(), kStory);
  EXPECT_THAT(tool_output({"unshare", "--net", "--mount", "bash", "-ec", script}),
              AllOf(HasSubstr("settings for 2 hosts"), HasSubstr(" 3 readings")));
}

}  // namespace
}  // namespace bbox::test

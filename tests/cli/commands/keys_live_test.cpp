// Retired keys, proof of possession, an MSP of several keys, and what a node checks and reloads.
#include <csignal>

#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

class Keys : public ::testing::Test {
 protected:
  std::string sh(const std::string& script) const {
    const Outcome outcome = shell(cluster, script);
    if (outcome.status != 0) throw std::runtime_error(script + outcome.out + outcome.err);
    return outcome.out;
  }

  // A dry run must end as the real one does.
  void expect_refusal(const std::string& command, const std::string& cause) const {
    for (const char* option : {" --dry-run", ""}) {
      const Outcome outcome = shell(cluster, command + option);
      EXPECT_EQ(outcome.status, 1) << command << option;
      EXPECT_THAT(outcome.err, HasSubstr(cause)) << option;
    }
  }

  void save_with_key(const std::string& node, const std::string& key) const {
    sh(
        fmt::format("bbox admin config show --cluster plant | sed '/name: {}/{{n;s|key: .*|key: "
                    "{}|}}' >network.yaml",
                    node, key));
  }

  const LiveCluster cluster;
};

TEST_F(Keys, FileSavedBeforeARotationCannotBringTheOldKeyBack) {
  sh(R"(bbox key show plant/orderer1/identity.key >plant/orderer1/identity.key.pub
    bbox admin config show --cluster plant >network.yaml
    bbox admin rotate orderer1 --cluster plant)");
  EXPECT_EQ(sh("bbox key show plant/orderer1/identity.key"),
            sh("cat plant/orderer1/identity.key.pub"));
  EXPECT_THAT(sh("cat network.yaml"), Not(HasSubstr(sh("cat plant/orderer1/identity.key.pub"))));
  expect_refusal("bbox admin config apply network.yaml --risk-losing-quorum --cluster plant",
                 "orderer1 would get a key that was retired");
}

TEST_F(Keys, OrdererGetsANewKeyOnlyOnceSomethingShowsThatItIsHeld) {
  const std::string apply = "bbox admin config apply network.yaml --profile plant/msp/profile.yaml";
  sh("bbox key new elsewhere.key");
  save_with_key("orderer2", "elsewhere.key.pub");
  expect_refusal(apply, "nothing shows that orderer2 holds the key");
  sh(apply + " --risk-losing-quorum --dry-run");

  cluster.signal("orderer2", SIGKILL);
  sh("mv elsewhere.key plant/orderer2/identity.key");
  const Job node({"node", "--config", cluster.folder() / "orderer2/node.yaml"});
  EXPECT_TRUE(eventually([&] { return shell(cluster, apply).status == 0; }));
  cluster.catch_up();
}

TEST_F(Keys, DryRunRefusesWhatTheRealRunDoes) {
  sh(R"(bbox admin config show --cluster plant >network.yaml
    sed '/name: orderer[12]/,+2d' network.yaml >two-fewer.yaml
    sed '/name: orderer1/,+2d' network.yaml >one-fewer.yaml)");
  expect_refusal("bbox admin config apply two-fewer.yaml --cluster plant", "one at a time");
  expect_refusal("bbox admin config apply one-fewer.yaml --profile plant/group1/profile.yaml",
                 "it takes the signature of the MSP");
  sh("bbox admin config apply one-fewer.yaml --dry-run --cluster plant");
  cluster.signal("orderer3", SIGKILL);
  ASSERT_TRUE(eventually([&] {
    return number_at(http_get(cluster.address("orderer1", "http"), "/v1/status").json(),
                     "spare_orderers") == 0;
  }));
  expect_refusal("bbox admin config apply one-fewer.yaml --cluster plant", "orderer3 is down");
}

TEST_F(Keys, TwoOfThreeKeysGovernAndOutliveTheLossOfOne) {
  sh(R"(for holder in a b c d; do
      mkdir $holder; bbox key new $holder/own.key
      printf 'genesis: ../plant/genesis.block\nidentity: own.key\n' >$holder/profile.yaml
    done
    keys='[{name: a, key: a/own.key.pub}, {name: b, key: b/own.key.pub}, {name: c, key: c/own.key.pub}]'
    bbox admin config show --cluster plant | sed "s|^msp: .*|msp: {threshold: 2, keys: $keys}|" >network.yaml
    bbox admin config apply network.yaml --out shared --cluster plant 2>notes
    codes=$(sed -n 's/.* the code \([^ ]*\) .*/--code \1/p' notes)
    for holder in a b c; do bbox admin config sign shared $codes --profile $holder/profile.yaml; done
    bbox admin config submit shared --cluster plant
    bbox admin config show --cluster plant >network.yaml
    rm c/own.key)");
  EXPECT_EQ(sh("bbox admin config apply network.yaml --cluster plant"), "nothing to change\n");

  sh("bbox admin revoke c --out without-c --profile a/profile.yaml");
  sh("bbox admin config sign without-c --profile a/profile.yaml || true");
  EXPECT_THAT(shell(cluster, "bbox admin config submit without-c --cluster plant").err,
              HasSubstr("2 of the MSP's keys (a, b, c)"));
  sh(R"(bbox admin config sign without-c --profile b/profile.yaml
    bbox admin config submit without-c --profile b/profile.yaml)");
  EXPECT_THAT(sh("bbox admin config history --cluster plant"), HasSubstr("signed by a, b\n"));
  EXPECT_THAT(shell(cluster, "bbox admin revoke b --out none --profile a/profile.yaml").err,
              HasSubstr("threshold is 2"));
  EXPECT_EQ(cluster.verify("group1-peer1").status, 0);
}

// eclipse-mosquitto/mosquitto issue 1877
TEST_F(Keys, SighupBringsInANewCertificateAndLogLevelAndABadOneChangesNothing) {
  const std::string url = "https://" + cluster.address("orderer1", "http").text() + "/healthz";
  const auto trusts = [&](const std::string& name) {
    return shell(cluster, fmt::format("curl -s --noproxy '*' --cacert {}.pem {}", name, url))
               .status == 0;
  };
  const auto logs = [&](const std::string& words) {
    return eventually(
        [&] { return sh("cat plant/orderer1/node.log").find(words) != std::string::npos; });
  };
  cluster.signal("orderer1", SIGTERM);
  sh(R"(for name in old new; do
      openssl req -x509 -newkey ed25519 -nodes -subj /CN=$name -addext subjectAltName=IP:127.0.0.1 \
        -keyout $name.key -out $name.pem
    done
    cp old.pem plant/orderer1/http.pem; cp old.key plant/orderer1/http.key
    printf 'http_certificate: http.pem\nhttp_key: http.key\nlog_level: error\n' >>plant/orderer1/node.yaml)");
  cluster.up();
  const std::string hang_up =
      fmt::format("kill -HUP {}", number_at(cluster.node("orderer1"), "pid"));

  sh("cp new.pem plant/orderer1/http.pem; " + hang_up);
  EXPECT_TRUE(logs("cannot reload"));
  EXPECT_TRUE(trusts("old"));
  sh("cp new.key plant/orderer1/http.key; sed -i 's/level: error/level: info/' "
     "plant/orderer1/node.yaml; " +
     hang_up);
  EXPECT_TRUE(logs("reloaded"));
  EXPECT_TRUE(trusts("new"));
  EXPECT_FALSE(trusts("old"));
}

TEST(DataFolder, CheckRefusesOneThatCannotBeWritten) {
  const LiveCluster cluster({}, false);
  for (const auto& [place, cause] : {std::pair{"/proc", "cannot write in"},
                                     {"/proc/bbox", "cannot create the folder"},
                                     {"plant/genesis.block", "cannot create the folder"}}) {
    const Outcome outcome = shell(
        cluster,
        fmt::format("BBOX_DATA={} bbox node --check --config plant/orderer1/node.yaml", place));
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, HasSubstr(cause));
  }
}

}  // namespace
}  // namespace bbox::test

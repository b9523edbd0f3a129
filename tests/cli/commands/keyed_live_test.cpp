// Keyed sensors, through the commands that a user runs.
#include <csignal>

#include "tests/support/live_cluster.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

class KeyedCommands : public ::testing::Test {
 protected:
  // Sends the line, and gives all readings once it has committed.
  std::string send(const std::string& folder, const std::string& line,
                   const std::string& group = "group1") const {
    const Outcome sent =
        shell(cluster,
              fmt::format(
                  "echo '{}' | bbox sensor send --state {}/sensor.state --group {} --cluster plant",
                  line, folder, group));
    EXPECT_EQ(sent.status, 0) << sent.err;
    std::string all;
    eventually([&] {
      all = cluster.run({"readings", "--sensor", "boiler", "--format", "raw"}).out;
      return all.ends_with(line + "\n");
    });
    return all;
  }
  std::string path(const std::string& name) const { return cluster.scratch() / name; }
  std::string tag_key_in(const std::string& folder) const {
    return contents_of(path(folder + "/tag.key")).substr(0, 64);
  }
  void provision(Words more) const {
    more.insert(more.begin(), {"sensor", "provision", "boiler", "--keyed", "--length", "100",
                               "--out", path("one")});
    cluster.output_of(more);
  }

  const LiveCluster cluster{{"--orderers", "1", "--groups", "2", "--peers", "1"}};
};

TEST_F(KeyedCommands, EncryptedSensorIsRenewedTransferredAndAuditedAndItsKeysAppearNowhere) {
  provision({"--group", "group1", "--encrypted"});
  const std::string row(sensor::kMaxKeyedPayloadSize, 'x');
  send("one", row);
  cluster.output_of({"sensor", "renew", "boiler", "--out", path("two")});
  send("two", "renewed");
  cluster.output_of({"sensor", "transfer", "boiler", "--to", "group2"});
  EXPECT_EQ(send("two", "moved", "group2"), row + "\nrenewed\nmoved\n");
  EXPECT_THAT(cluster.output_of({"sensor", "list"}), HasSubstr("keyed"));

  cluster.output_of(
      {"receipt", "get", "--sensor", "boiler", "--index", "101", "--out", path("receipt")});
  EXPECT_THAT(output_of({"receipt", "verify", path("receipt"), "--genesis",
                         cluster.folder() / "genesis.block"}),
              AllOf(HasSubstr("keyed, enrolled by"), HasSubstr("matches the sensor's next key")));
  cluster.catch_up();
  EXPECT_EQ(cluster.verify("group2-peer1").status, 0);
  cluster.output_of({"ledger", "export", "--out", path("archive")});

  Bytes everything = contents_of(path("archive")) + contents_of(path("receipt")) +
                     contents_of(path("one/label.txt"));
  const Address peer = cluster.address("group1-peer1", "http");
  for (const char* target :
       {"/v1/sensors/boiler", "/v1/blocks/1?full=true", "/v1/grants", "/v1/status", "/metrics"})
    everything += http_get(peer, target).body;
  cluster.down();
  for (const auto& entry : std::filesystem::recursive_directory_iterator(cluster.folder())) {
    if (entry.is_regular_file()) everything += contents_of(entry.path());
  }
  for (const std::string& key : {tag_key_in("one"), tag_key_in("two")}) {
    const Bytes raw = must(from_hex(key));
    for (const Bytes& form : {key, raw, to_base64(raw).substr(0, 40)})
      EXPECT_EQ(everything.find(form), Bytes::npos);
  }
}

TEST_F(KeyedCommands, LabelIsRefusedWithoutItsOwnTagKey) {
  provision({"--no-enroll"});
  const auto enroll = [&](Words more) {
    more.insert(more.begin(), {"sensor", "enroll", "--group", "group1", "--label",
                               contents_of(path("one/label.txt"))});
    return cluster.run(more);
  };
  EXPECT_THAT(enroll({}).err, HasSubstr("boiler is keyed, so give --tag-key FILE"));
  EXPECT_THAT(enroll({"--tag-key", cluster.scratch().write("other", Bytes(64, 'a'))}).err,
              HasSubstr("is not the tag key of the sensor on this label"));
  EXPECT_THAT(
      enroll({"--tag-key", cluster.scratch().write("short", tag_key_in("one").substr(1))}).err,
      AllOf(HasSubstr("64 hex digits"), Not(HasSubstr(tag_key_in("one").substr(1, 20)))));
  EXPECT_THAT(enroll({"--tag-key", tag_key_in("one")}).err,
              AllOf(HasSubstr("the name of a file"), Not(HasSubstr(tag_key_in("one")))));
  ASSERT_EQ(enroll({"--tag-key", path("one/tag.key")}).status, 0);
  EXPECT_EQ(send("one", "21.5"), "21.5\n");
}

TEST_F(KeyedCommands, TableMayMixKindsAndItsErrorsQuoteNoKey) {
  sim::Device boiler = device_for("boiler", 10, sensor::kKeyed);
  sim::Device pump = device_for("pump", 10);
  const std::string key = boiler.tag_key().hex();
  const auto enroll = [&](const std::string& cells) {
    return cluster.run(
        {"sensor", "enroll", "--group", "group1", "--csv",
         cluster.scratch().write(
             "fleet.csv", fmt::format("name,public_key,length,Tag key\npump,{},10,\nboiler,{},{}\n",
                                      pump.public_key().hex(), boiler.public_key().hex(), cells))});
  };
  for (const std::string& cells : {"10," + key + "0", key + ",10"})
    EXPECT_THAT(enroll(cells).err, AllOf(HasSubstr("line 3"), Not(HasSubstr(key.substr(10, 20)))));
  ASSERT_EQ(enroll("10,0x" + key).status, 0);
  cluster.broadcast(pump.sign("on") + boiler.sign("21.5"));
  EXPECT_TRUE(eventually([&] {
    return number_at(http_get(cluster.address("group1-peer1", "http"), "/v1/status").json(),
                     "readings") == 2;
  }));
}

TEST_F(KeyedCommands, UnkeyedSensorIsWarnedOfAndAGroupCanRefuseIt) {
  const auto make = [&](const std::string& name) {
    return cluster.run(
        {"sensor", "provision", name, "--group", "group1", "--length", "10", "--out", path(name)});
  };
  EXPECT_THAT(make("boiler").err, HasSubstr("without --keyed, anyone who hears"));
  cluster.output_of({"group", "set", "group1", "--keyed-only", "true"});
  EXPECT_THAT(make("pump").err, HasSubstr("group1 takes only keyed sensors"));
  EXPECT_FALSE(path_exists(path("pump/sensor.state")));
  cluster.output_of({"sensor", "renew", "boiler", "--keyed", "--close", "--out", path("two")});
  EXPECT_EQ(send("two", "21.5"), "21.5\n");
}

TEST_F(KeyedCommands, AdminSharesTheKeysWhenTheOnlyPeerHasLostItsOwn) {
  provision({"--group", "group1"});
  cluster.signal("group1-peer1", SIGKILL);
  const Outcome replaced =
      shell(cluster,
            "bbox admin rotate group1-peer1 --cluster plant\n"
            "mv plant/group1-peer1/identity.key.next plant/group1-peer1/identity.key");
  ASSERT_EQ(replaced.status, 0) << replaced.err;
  cluster.up();
  const Address peer = cluster.address("group1-peer1", "http");
  ASSERT_EQ(number_at(http_get(peer, "/v1/status").json(), "tag_keys_lacking"), 1);
  EXPECT_THAT(cluster.output_of({"group", "share-keys", "group1"}), HasSubstr("shared 1 tag key"));
  EXPECT_EQ(send("one", "21.5"), "21.5\n");
}

TEST_F(KeyedCommands, ListenersAttacksPutNothingOnTheLedger) {
  for (const char* attack : {"echo", "replace", "fill", "jam"}) {
    EXPECT_THAT(cluster.output_of({"sensor-sim", "--keyed", "--group", "group1", "--sensors", "2",
                                   "--duration", "300ms", "--attack", attack}),
                AllOf(ContainsRegex("the attacker's +none"), HasSubstr("wrong_tag")))
        << attack;
  }
}

}  // namespace
}  // namespace bbox::test

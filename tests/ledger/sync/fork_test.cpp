// Two histories, and the way back to one.
#include "tests/support/engine_test.h"

namespace bbox::test {
namespace {

class Fork : public EngineTest {
 protected:
  // The third peer alone keeps what `lost` commits. The rest go back, and commit `kept`.
  void fork(const std::function<void()>& lost, const std::function<void()>& kept) {
    commit(2, "common");
    const Snapshot snapshot = take_snapshot();
    const std::array old_peers{cluster.disk(peers[0]), cluster.disk(peers[1])};
    lost();
    lost_block = must(cluster.chain(peers[2]).hash_at({4}));
    cluster.kill(peers[2]);
    restore(snapshot);
    for (size_t i = 0; i < 2; ++i) cluster.replace_disk(peers[i], old_peers.at(i));
    start(orderers);
    start({peers[0], peers[1]});
    kept();
    kept_block = must(cluster.chain(peers[0]).hash_at({4}));
    cluster.start(peers[2]);
    cluster.run_for(3s);
  }

  void resolve(const Digest& keep) {
    for (const std::string& name : cluster.nodes()) cluster.resolve(name, keep);
    start(cluster.nodes());
    cluster.run_until_quiet();
  }

  size_t count(std::string_view sensor, const std::string& status) const {
    return std::ranges::count(cluster.readings(sensor, true), status, &Seen::status);
  }

  Digest lost_block;
  Digest kept_block;
};

TEST_P(Fork, EachNodeThatMeetsItKeepsBothBlocksStopsAndSaysSo) {
  fork([&] { commit(9, "lost"); }, [&] { commit(4, "kept"); });
  kill(cluster.nodes());
  // The evidence needs no second meeting.
  for (const std::string& name : cluster.nodes()) {
    cluster.start(name);
    EXPECT_THAT(error_of(cluster.health(name)),
                AllOf(HasSubstr("forked: block 4"), HasSubstr(lost_block.hex()),
                      HasSubstr(kept_block.hex()), HasSubstr("bbox ledger resolve")));
  }
  cluster.broadcast(boiler.sign("meanwhile"));
  cluster.run_for(10s);
  EXPECT_EQ(cluster.chain("orderer1").tip().height, Height{7});
  EXPECT_EQ(cluster.peer(peers[2]).spooled(), 1);
}

TEST_P(Fork, LosingBranchIsSubmittedAgainWithItsEnrolmentsAndProofs) {
  sim::Device pump = device_for("group1pump", 1'000, sensor::kSealed);
  fork(
      [&] {
        cluster.enroll("pump", sensor::kSealed);
        for (int i = 0; i < 5; ++i) {
          cluster.broadcast(pump.sign("on") + boiler.sign("lost"));
          cluster.run_until_quiet();
        }
      },
      [&] { commit(4, "kept"); });
  cluster.broadcast(pump.sign("only spooled") + boiler.sign("meanwhile"), {peers[2]});
  cluster.run_for(100ms);
  resolve(kept_block);
  EXPECT_EQ(count("boiler", "confirmed"), 11);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(12));
  EXPECT_THAT(cluster.readings("pump"), SizeIs(6));
  EXPECT_EQ(cluster.audit(peers[2]), "no error");
  expect_every_vote_to_count();
}

TEST_P(Fork, OrderersLeaveTheirBranchForOneThatOnlyAPeerHas) {
  fork([&] { commit(9, "lost"); }, [&] { commit(4, "kept"); });
  resolve(lost_block);
  EXPECT_EQ(cluster.chain("orderer1").hash_at({4}), lost_block);
  EXPECT_EQ(count("boiler", "confirmed"), 14);
  expect_every_vote_to_count();
}

TEST_P(Fork, NodesThatHaveChosenGoOnWhileAnotherIsStillOnTheOtherBranch) {
  fork([&] { commit(9, "lost"); }, [&] { commit(4, "kept"); });
  for (const std::string& name : cluster.nodes()) {
    if (name != peers[2]) cluster.resolve(name, kept_block);
  }
  start(cluster.nodes());
  cluster.excused = {peers[2]};
  for (int i = 0; i < 10; ++i) {
    cluster.broadcast(boiler.sign("after"));
    cluster.run_for(1s);
  }
  EXPECT_THAT(readings_in(cluster.peer(peers[0]).ledger(), "boiler"), SizeIs(16));
  EXPECT_THAT(cluster.condition("orderer1").warnings, ElementsAre(HasSubstr(peers[2])));
}

TEST_P(Fork, ReadingsWhoseEndorserTheKeptBranchRevokedAreProposedAgain) {
  fork(
      [&] { commit(3, "lost"); },
      [&] {
        ASSERT_TRUE(cluster.run_until([&] { return static_cast<bool>(cluster.health(peers[0])); }));
        cluster.run_for(1s);
        ASSERT_EQ(cluster.change(revoking(peers[1])), "valid");
        cluster.kill(peers[1]);
      });
  for (const std::string& name : cluster.nodes()) {
    if (name != peers[1]) cluster.resolve(name, kept_block);
  }
  start(orderers);
  start({peers[0], peers[2]});
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(5));
}

TEST_P(Fork, PeerThatLeftABranchStillKnowsItsKeysAndObjectsToAFake) {
  fork(
      [&] {
        boiler.sign("heard by nobody");
        commit(2, "lost");
      },
      [&] { cluster.enroll("pump"); });
  for (const std::string& name : cluster.nodes()) cluster.resolve(name, kept_block);
  // The abandoned readings are kept off the ledger until the fake is on it.
  cluster.tamper = [&](const std::string& from, auto&, const pb::Message& message) {
    return from != peers[2] || !message.has_submit();
  };
  start(cluster.nodes());
  ASSERT_TRUE(cluster.run_until([&] { return all_healthy(); }));
  sim::Device clone = device_for("group1boiler", 1'000, sensor::kSealed);
  skip(clone, 2);
  cluster.broadcast(clone.sign("fake"));
  cluster.run_for(3s);
  cluster.tamper = nullptr;
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.readings("boiler").at(2).payload, "fake");
  EXPECT_EQ(cluster.readings("boiler").at(2).status, "recorded");
}

TEST_P(Fork, MemberThatShowsAnUncertifiedRivalStopsNothing) {
  commit(3);
  const ledger::Tip parent = must(cluster.chain(peers[0]).tip_at({1}));
  pb::Message message;
  message.mutable_show()->set_block(
      cluster.network().block(parent, {cluster.network().enrolment("pump", device_for("pump"))},
                              ledger::BlockType::data, peers[0]));
  for (const std::string& name : orderers) cluster.inject(peers[0], name, message);
  commit(1);
  EXPECT_TRUE(all_healthy());
}

TEST_P(Fork, MemberThatAsksForBlocksWithoutEndGetsFew) {
  commit(1);
  size_t shown = 0;
  cluster.tamper = [&](auto&, auto&, const pb::Message& message) {
    shown += message.has_show() ? 1 : 0;
    return true;
  };
  pb::Message message;
  message.mutable_fetch_block()->set_height(1);
  for (int i = 0; i < 5'000; ++i) cluster.inject(peers[0], "orderer1", message);
  cluster.run_for(10ms);
  EXPECT_THAT(shown, AllOf(::testing::Gt(0), ::testing::Lt(200)));
}

INSTANTIATE_TEST_SUITE_P(Engines, Fork, every_engine());

}  // namespace
}  // namespace bbox::test

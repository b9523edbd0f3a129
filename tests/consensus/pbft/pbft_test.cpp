// PBFT in whole orderers, on the simulated network.
#include "consensus/pbft/pbft.h"

#include <deque>

#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

namespace pbft = consensus::pbft;

using PbftFilter =
    std::function<bool(const std::string& from, const std::string& to, pb::PbftMessage&)>;

class Pbft : public ::testing::Test {
 protected:
  explicit Pbft(int orderers = 4)
      : cluster({.orderers = orderers, .consensus = msp::Consensus::pbft}) {}

  void filter(const PbftFilter& passes) {
    cluster.tamper = [passes](const std::string& from, const std::string& to,
                              pb::Message& message) {
      if (!message.has_consensus()) return true;
      pb::PbftMessage inner = must(decode<pb::PbftMessage>(message.consensus()));
      const bool passed = passes(from, to, inner);
      message.set_consensus(inner.SerializeAsString());
      return passed;
    };
  }

  void tell(const std::string& from, const std::string& to, const pb::PbftMessage& inner) {
    pb::Message message;
    message.set_consensus(inner.SerializeAsString());
    cluster.inject(from, to, message);
  }

  pbft::Committee committee() const {
    return {cluster.config(), cluster.tip().config_height, cluster.tip().network};
  }

  Bytes sign(const std::string& signer, const pbft::Claim& claim) const {
    return cluster.network().identity(signer).sign(claim.purpose, claim.subject);
  }

  ledger::Header next_header() const {
    const ledger::Tip& tip = cluster.tip();
    return {tip.height.next(), tip.hash, ledger::BlockType::data, tip.time, tip.config_height};
  }

  pb::PbftMessage proposal(const ledger::Header& header, const std::vector<Bytes>& transactions,
                           uint64_t view = 0) const {
    const ledger::BlockDraft block(header,
                                   std::vector<ByteView>(transactions.begin(), transactions.end()));
    const pbft::Ballot ballot{{view}, header.height, block.hash(), header.previous};
    pb::PbftMessage message;
    *message.mutable_pre_prepare()->mutable_proposal() = encode(pbft::Proposal{
        ballot, sign(committee().primary({view}).name, committee().prepare(ballot))});
    message.mutable_pre_prepare()->set_block(block.bytes());
    return message;
  }

  Bytes enrolment(const std::string& name) const {
    return cluster.network().enrolment(name, device_for(name));
  }
  uint64_t view_at(const std::string& name) const {
    return cluster.orderer(name).consensus().epoch;
  }
  Height height_at(const std::string& name) const { return cluster.chain(name).tip().height; }
  uint64_t dropped(const std::string& name, const std::string& reason) const {
    return cluster.orderer(name).report().dropped[reason];
  }

  void expect_to_commit(Duration within = 100ms) {
    const size_t before = cluster.readings("boiler").size();
    cluster.broadcast(boiler.sign("x"));
    EXPECT_TRUE(
        cluster.run_until([&] { return cluster.readings("boiler").size() > before; }, within));
  }

  size_t journal_records(const std::string& name) {
    size_t records = 0;
    must(
        cluster.disk(name).scan({ledger::Table::journal, ""}, "",
                                [&](ByteView, ByteView) -> Result<bool> { return ++records > 0; }));
    return records;
  }

  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
};

class PbftOfSeven : public Pbft {
 protected:
  PbftOfSeven() : Pbft(7) {}
};

TEST(PbftQuorum, AnyTwoShareAnHonestOrdererAndTheHonestMakeOne) {
  msp::Config config = config_for({.orderers = 3, .groups = 0, .consensus = msp::Consensus::pbft});
  for (size_t n = 4; n <= 64; ++n) {
    config.add(node_for(fmt::format("orderer{}", n), ""));
    const size_t f = msp::liars_tolerated(config);
    const size_t quorum = msp::quorum_of(config);
    EXPECT_TRUE(3 * f < n && n <= 3 * (f + 1)) << n;
    EXPECT_GT(2 * quorum - n, f) << n;
    EXPECT_LE(2 * (quorum - 1) - n, f) << n;
    EXPECT_LE(quorum, n - f) << n;
    EXPECT_EQ(error_of(config.validate()), "no error");
  }
  config.add(node_for("orderer65", ""));
  EXPECT_THAT(error_of(config.validate()), HasSubstr("at most 64 voting orderers"));
}

TEST_F(Pbft, IdleNetworkKeepsItsPrimaryAndDecidesNothing) {
  cluster.run_for(60s);
  EXPECT_EQ(cluster.leader(), "orderer1");
  EXPECT_EQ(view_at("orderer3"), 0);
  EXPECT_EQ(cluster.tip().height, Height{1});
}

TEST_F(Pbft, SourceThatWithholdsBlocksGainsNothingByReconnecting) {
  ledger::DeliverClient subscription;
  pb::Message::Beacon beacon;
  beacon.set_height(100);
  beacon.set_leader(1);
  const auto source_at = [&](Instant now) {
    Outbox outbox;
    for (const uint32_t id : {1U, 2U, 3U}) subscription.on_beacon({id}, beacon, now);
    subscription.maintain(cluster.tip(), Height{100}, now, outbox);
    return outbox.take().at(0).to;
  };
  ASSERT_EQ(source_at(Instant(1h)), NodeId{1});
  subscription.disconnected({1}, Instant(1h + 800ms));
  EXPECT_NE(source_at(Instant(1h + 800ms)), NodeId{1});
}

TEST_F(Pbft, PrimaryThatTakesOneTransactionAtATimeDoesNotRestartTheClock) {
  orderer::TransactionPool pool;
  const auto add = [&](const std::string& name, Duration at) {
    return pool.add(must(ledger::Transaction::parse(enrolment(name))), {}, Instant(at))
        .transaction.id();
  };
  const Digest first = add("a", 1s);
  const Digest second = add("b", 2s);
  EXPECT_EQ(pool.oldest_cohort(1 << 20), first);
  const Digest later = add("c", 3s);
  pool.remove(first);
  EXPECT_EQ(pool.oldest_cohort(1 << 20), first);
  pool.remove(second);
  EXPECT_EQ(pool.oldest_cohort(1 << 20), later);
}

TEST_F(Pbft, CertificateIsExactlyAQuorumOfCommitVotesOfOneView) {
  const ledger::Tip below = cluster.tip();
  expect_to_commit();
  const pb::Block block = must(decode<pb::Block>(*must(cluster.ledger().chain().bytes_at({2}))));
  const auto verdict = [&](const std::function<void(pb::Certificate&)>& edit) {
    pb::Block changed = block;
    edit(*changed.mutable_certificate());
    return error_of(below.extend(share(changed.SerializeAsString())));
  };
  EXPECT_EQ(verdict([](pb::Certificate&) {}), "no error");
  EXPECT_THAT(verdict([](auto& it) { it.mutable_votes()->RemoveLast(); }),
              HasSubstr("holds 2 signatures, and must hold 3"));
  EXPECT_THAT(verdict([](auto& it) { *it.mutable_votes(2) = it.votes(1); }), HasSubstr("twice"));
  EXPECT_THAT(verdict([](auto& it) { it.set_view(1); }), HasSubstr("is not what"));
  EXPECT_THAT(verdict([](auto& it) { it.mutable_votes(2)->set_orderer(5); }),
              HasSubstr("not a voting orderer"));
  EXPECT_THAT(error_of(below.extend(share(cluster.network().block(below, {enrolment("pump")})))),
              HasSubstr("holds 1 signatures"));
}

TEST_F(Pbft, SeveralBlocksAreInFlightAndTheLogStaysShort) {
  uint64_t proposed = 0;
  filter([&](const std::string&, const std::string&, pb::PbftMessage& message) {
    proposed = std::max(proposed, message.pre_prepare().proposal().ballot().height());
    return !message.has_commit();
  });
  // Each makes a block, and all come before the backups lose patience.
  for (int i = 0; i < 20; ++i) {
    pb::Message message;
    message.mutable_submit()->set_transaction(enrolment(fmt::format("pump{}", i)));
    cluster.inject("", "orderer1", message);
    cluster.run_for(20ms);
  }
  EXPECT_EQ(proposed, 1 + pbft::Tuning().max_undecided);

  cluster.tamper = nullptr;
  cluster.run_until_quiet();
  for (int i = 0; i < 200; ++i) {
    expect_to_commit();
    ASSERT_LT(journal_records("orderer2"), 2 * pbft::Tuning().checkpoint_interval);
  }
  cluster.run_for(1s);
  EXPECT_EQ(journal_records("orderer2"), 1);
  EXPECT_EQ(view_at("orderer2"), 0);
}

TEST_F(Pbft, PrimaryStopsAtTheHighWatermarkUntilACheckpointIsStable) {
  filter([](const std::string&, const std::string&, pb::PbftMessage& message) {
    return !message.has_checkpoint();
  });
  for (int i = 0; i < 60; ++i) {
    cluster.broadcast(boiler.sign("x"));
    cluster.run_for(25ms);
  }
  EXPECT_EQ(cluster.tip().height.value, pbft::Tuning().window - pbft::Tuning().checkpoint_interval);
  cluster.tamper = nullptr;
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(60));
}

TEST_F(Pbft, CommitsResumeWithinThreeSecondsOfLosingThePrimary) {
  for (int turn = 0; turn < 12; ++turn) {
    const std::string primary = cluster.leader();
    turn % 3 == 0 ? cluster.kill(primary) : cluster.isolate(primary);
    expect_to_commit(3s);
    cluster.heal();
    if (!cluster.running(primary)) cluster.start(primary);
    cluster.run_until_quiet();
    cluster.run_for(1s);
    EXPECT_EQ(view_at(primary), turn + 1);
  }
}

TEST_F(PbftOfSeven, TwoDeadPrimariesInARowCostOneTimeout) {
  for (const char* name : {"orderer1", "orderer2"}) cluster.isolate(name);
  expect_to_commit(2s);
  EXPECT_EQ(cluster.leader(), "orderer3");
}

TEST_F(Pbft, TimeoutsGrowUntilASlowNetworkCanDecide) {
  cluster.weather = {.least_delay = 700ms, .most_delay = 900ms};
  pb::Message message;
  message.mutable_submit()->set_transaction(enrolment("pump"));
  for (const std::string& name : cluster.orderers()) cluster.inject("", name, message);
  filter([](const std::string&, const std::string&, pb::PbftMessage& vote) {
    return !vote.has_commit() || vote.commit().ballot().view() > 0;
  });
  ASSERT_TRUE(cluster.run_until([&] { return cluster.tip().height == Height{2}; }));
  EXPECT_GT(view_at("orderer1"), 1);
}

TEST_F(Pbft, BlockThatOneOrdererAloneDecidedIsCarriedIntoTheNextView) {
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    if (from == "orderer1" && height_at(from) == Height{2}) return false;
    const pb::PbftMessage inner = must(decode<pb::PbftMessage>(message.consensus()));
    // The next primary has never seen the block.
    if (to == "orderer2" && inner.has_pre_prepare()) return false;
    return !inner.has_commit() || inner.commit().ballot().view() > 0 || to == "orderer1";
  };
  cluster.broadcast(boiler.sign("21.5"));
  ASSERT_TRUE(cluster.run_until([&] { return height_at("orderer2") >= Height{2}; }));
  EXPECT_EQ(view_at("orderer2"), 1);
  EXPECT_EQ(must(cluster.chain("orderer2").block_at({2})).hash,
            must(cluster.chain("orderer1").block_at({2})).hash);
}

TEST_F(Pbft, OrdererThatLeftAViewAloneIsFollowedAndOneThatKeepsSayingSoLessAndLessOften) {
  filter([&](const std::string& from, const std::string&, pb::PbftMessage& message) {
    if (from != "orderer4" || !message.has_heartbeat()) return true;
    message.mutable_heartbeat()->set_view(view_at("orderer1") + 1);
    message.mutable_heartbeat()->set_changing(true);
    return true;
  });
  cluster.run_for(4s);
  EXPECT_EQ(view_at("orderer1"), 1);
  cluster.run_for(200s);
  EXPECT_LT(view_at("orderer1"), 10);
  expect_to_commit();
}

TEST_F(Pbft, RestartedBackupDoesNotVoteForARivalOfWhatItVotedFor) {
  cluster.kill("orderer1");
  std::set<Bytes> votes;
  filter([&](const std::string& from, const std::string&, pb::PbftMessage& message) {
    if (from == "orderer2" && message.has_prepare())
      votes.insert(message.prepare().proposal().ballot().hash());
    return true;
  });
  for (const char* name : {"pump", "fan"}) {
    tell("orderer1", "orderer2", proposal(next_header(), {enrolment(name)}));
    cluster.run_for(1ms);
    cluster.kill("orderer2");
    cluster.disk("orderer2").cut_power();
    cluster.start("orderer2");
  }
  EXPECT_THAT(votes, SizeIs(1));
}

TEST(PbftReview, BackupsRefuseEveryKindOfInvalidBlockAndReplaceThePrimary) {
  struct Case : Pbft {
    void TestBody() override {}
    void run(const std::string& name,
             const std::function<void(Case&, ledger::Header&, std::vector<Bytes>&)>& spoil) {
      ledger::Header header = next_header();
      std::vector<Bytes> transactions{enrolment("pump")};
      spoil(*this, header, transactions);
      for (const char* backup : {"orderer2", "orderer3", "orderer4"})
        tell("orderer1", backup, proposal(header, transactions));
      cluster.run_for(100ms);
      const bool valid = name == "valid";
      EXPECT_EQ(cluster.tip().height.value, valid ? 2 : 1) << name;
      EXPECT_EQ(dropped("orderer3", "invalid_block"), valid ? 0 : 1) << name;
      EXPECT_EQ(view_at("orderer3"), valid ? 0 : 1) << name;
    }
    using Pbft::boiler;
    using Pbft::cluster;
  };
  Case().run("valid", [](Case&, auto&, auto&) {});
  Case().run("future", [](Case&, auto& header, auto&) { header.time += 1h; });
  Case().run("past", [](Case&, auto& header, auto&) { header.time -= 31s; });
  Case().run("stale", [](Case& it, auto&, auto&) { it.cluster.run_for(40s); });
  Case().run("configuration", [](Case&, auto& header, auto&) { header.config_height = {1}; });
  Case().run("type", [](Case&, auto& header, auto&) { header.type = ledger::BlockType::config; });
  Case().run("garbage", [](Case&, auto&, auto& all) { all.emplace_back("garbage"); });
  Case().run("twice", [](Case&, auto&, auto& all) { all.push_back(all.front()); });
  Case().run("replayed", [](Case& it, auto&, auto& all) {
    all.push_back(
        must(must(it.cluster.ledger().chain().block_at({1})).transactions.front()).bytes());
  });
  Case().run("policy", [](Case& it, auto&, auto& all) {
    all.push_back(it.cluster.network().readings({it.boiler.sign("x")}, {"group1-peer1"}));
  });
  Case().run("update", [](Case& it, auto& header, auto& all) {
    header.type = ledger::BlockType::config;
    all = {it.cluster.network().config_update(it.cluster.config(), {"orderer1"})};
  });
}

TEST_F(Pbft, NothingIsAcceptedAboveAnUndecidedConfigurationBlock) {
  filter([](const std::string&, const std::string&, pb::PbftMessage& message) {
    return !message.has_commit();
  });
  ledger::Header header = next_header();
  header.type = ledger::BlockType::config;
  const pb::PbftMessage update =
      proposal(header, {cluster.network().config_update(cluster.config())});
  header = {{3},
            Digest::read(update.pre_prepare().proposal().ballot().hash()),
            ledger::BlockType::data,
            header.time,
            {}};
  tell("orderer1", "orderer2", update);
  cluster.run_for(10ms);
  EXPECT_EQ(dropped("orderer2", "invalid_block"), 0);
  tell("orderer1", "orderer2", proposal(header, {enrolment("pump")}));
  cluster.run_for(10ms);
  EXPECT_EQ(dropped("orderer2", "invalid_block"), 1);
}

TEST_F(Pbft, EquivocationIsProvedToAllAndTheProofOutlivesRestartsAndChanges) {
  tell("orderer1", "orderer2", proposal(next_header(), {enrolment("pump")}));
  tell("orderer1", "orderer3", proposal(next_header(), {enrolment("fan")}));
  cluster.run_for(100ms);
  EXPECT_EQ(cluster.leader(), "orderer2");
  ASSERT_EQ(cluster.change([](msp::Config& config) { config.block_timeout = 6ms; }), "valid");
  cluster.crash("orderer4");
  cluster.start("orderer4");

  const auto proofs = cluster.orderer("orderer4").report().equivocations;
  ASSERT_THAT(proofs, SizeIs(1));
  EXPECT_EQ(proofs[0].orderer, "orderer1");
  EXPECT_EQ(proofs[0].height, Height{2});
  EXPECT_NE(proofs[0].proposals[0].block, proofs[0].proposals[1].block);
  for (const auto& [block, subject, signature] : proofs[0].proposals) {
    EXPECT_TRUE(msp::verify(key_for("orderer1").public_key(), cluster.tip().network,
                            msp::Purpose::prepare, subject, signature));
    EXPECT_THAT(subject, HasSubstr(block.copy()));
  }
}

TEST_F(Pbft, BadMessagesAreDroppedAndCountedAndChangeNothing) {
  const auto expect_dropped = [&](const std::string& from, const pb::PbftMessage& message,
                                  const std::string& reason) {
    const uint64_t before = dropped("orderer2", reason);
    tell(from, "orderer2", message);
    EXPECT_EQ(dropped("orderer2", reason), before + 1) << reason;
  };
  const pb::PbftMessage sound = proposal(next_header(), {enrolment("pump")});
  expect_dropped("group1-peer1", sound, "non_member");
  expect_dropped("", sound, "non_member");
  expect_dropped("orderer3", sound, "not_primary");
  expect_dropped("orderer1", {}, "malformed");
  expect_dropped("orderer1", proposal(next_header(), {enrolment("pump")}, 4'000), "far_off");
  ledger::Header far = next_header();
  far.height = {UINT64_MAX};
  expect_dropped("orderer1", proposal(far, {enrolment("pump")}), "far_off");

  pb::PbftMessage message = sound;
  message.set_era(7);
  expect_dropped("orderer1", message, "other_configuration");
  message = sound;
  message.mutable_pre_prepare()->mutable_proposal()->mutable_signature()->front() ^= 1;
  expect_dropped("orderer1", message, "bad_signature");
  *message.mutable_commit()->mutable_ballot() = sound.pre_prepare().proposal().ballot();
  expect_dropped("orderer3", message, "bad_signature");
  message.mutable_commit()->mutable_ballot()->set_view(1'000);
  expect_dropped("orderer3", message, "far_off");

  const Bytes own = sign("orderer3", committee().checkpoint({16}, {}));
  const pbft::Checkpoint forged{{16}, {}, {{{1}, own}, {{3}, own}, {{4}, own}}};
  *message.mutable_checkpoint() = encode(forged);
  expect_dropped("orderer3", message, "bad_certificate");

  const auto request = [&](const std::string& signer, const pbft::ViewChange& change) {
    pb::PbftSigned signed_request;
    signed_request.set_orderer(cluster.network().id(signer).value);
    signed_request.set_content(encode(change).SerializeAsString());
    signed_request.set_signature(sign(signer, committee().view_change(signed_request.content())));
    return signed_request;
  };
  *message.mutable_view_change() = request("orderer3", {{1}, forged, {}});
  expect_dropped("orderer3", message, "bad_certificate");
  pb::PbftNewView thrice;
  thrice.set_view(2);
  for (int i = 0; i < 3; ++i) *thrice.add_requests() = request("orderer3", {{2}, {}, {}});
  message.mutable_new_view()->set_content(thrice.SerializeAsString());
  message.mutable_new_view()->set_signature(
      sign("orderer3", committee().new_view(message.new_view().content())));
  expect_dropped("orderer3", message, "bad_certificate");

  // A backup cannot frame the primary.
  *message.mutable_equivocation()->mutable_first() = sound.pre_prepare().proposal();
  *message.mutable_equivocation()->mutable_second() = sound.pre_prepare().proposal();
  message.mutable_equivocation()->mutable_second()->mutable_ballot()->mutable_hash()->front() ^= 1;
  expect_dropped("orderer3", message, "bad_signature");

  expect_to_commit();
  EXPECT_EQ(view_at("orderer2"), 0);
  EXPECT_THAT(cluster.orderer("orderer2").report().equivocations, IsEmpty());
}

// hyperledger-labs/SmartBFT issue 663
TEST_F(Pbft, SyncingAtAnyMomentIsHarmless) {
  // Its vote is needed, and it is made to fetch all along, also the blocks that it has.
  cluster.kill("orderer4");
  filter([](const std::string& from, const std::string&, pb::PbftMessage& message) {
    if (from == "orderer3" && message.has_heartbeat())
      message.mutable_heartbeat()->set_ledger(1'000);
    return true;
  });
  cluster.run_for(500ms);
  for (int i = 0; i < 100; ++i) {
    cluster.broadcast(boiler.sign("x"));
    cluster.run_for(cluster.random().between(10ms, 20ms));
    pb::Message message;
    message.mutable_deliver()->set_block(
        *must(cluster.chain("orderer1").bytes_at(height_at("orderer1"))));
    cluster.inject("orderer1", "orderer2", message);
  }
  cluster.run_until_quiet();
  EXPECT_GT(cluster.orderer("orderer2").fetched_blocks(), 0);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(100));
  EXPECT_EQ(view_at("orderer2"), 0);
}

// hyperledger-labs/SmartBFT issue 622
TEST_F(Pbft, BackupThatAloneSuspectsThePrimaryKeepsCommittingWithTheRest) {
  uint64_t wish = 0;
  filter([&](const std::string& from, const std::string&, pb::PbftMessage& message) {
    if (from == "orderer3") wish = std::max(wish, message.heartbeat().wish());
    return true;
  });
  cluster.block("orderer1", "orderer3");
  cluster.run_for(5s);
  ASSERT_EQ(wish, 1);
  cluster.heal();
  cluster.run_for(1s);
  cluster.kill("orderer4");
  expect_to_commit();
  EXPECT_EQ(view_at("orderer3"), 0);
}

TEST_F(PbftOfSeven, BackupsJoinAViewChangeAtTheWishOfOneMoreThanCanLie) {
  for (const char* name : {"orderer6", "orderer7"}) cluster.block("orderer1", name);
  cluster.run_for(5s);
  EXPECT_EQ(view_at("orderer2"), 0);
  cluster.block("orderer1", "orderer5");
  cluster.run_for(1500ms);
  EXPECT_EQ(cluster.leader(), "orderer2");
}

// hyperledger-archives/sawtooth-rfcs issue 29
TEST_F(Pbft, PrimaryThatGoesOnWorkingButLeavesATransactionOutIsReplaced) {
  pb::Message unwelcome;
  unwelcome.mutable_submit()->set_transaction(enrolment("pump"));
  cluster.tamper = [&](const std::string&, const std::string& to, pb::Message& message) {
    return to != "orderer1" || message.submit().transaction() != unwelcome.submit().transaction();
  };
  // One backup alone is told of it.
  cluster.inject("", "orderer3", unwelcome);
  for (int i = 0; i < 35; ++i) {
    expect_to_commit(2s);
    cluster.run_for(200ms);
  }
  EXPECT_EQ(cluster.ledger().registry().size(), 2);
  EXPECT_EQ(cluster.leader(), "orderer2");
}

TEST_F(Pbft, PeerLeavesAPrimaryThatSendsItBlocksOnlyJustOftenEnough) {
  std::deque<pb::Message> held;
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    if (from != "orderer1" || to != "group1-peer3" || !message.has_deliver()) return true;
    held.push_back(message);
    return false;
  };
  for (int i = 0; i < 100; ++i) {
    expect_to_commit();
    cluster.run_for(80ms);
    if (i % 5 != 0 || held.empty()) continue;
    cluster.inject("orderer1", "group1-peer3", held.front());
    held.pop_front();
  }
  EXPECT_EQ(height_at("group1-peer3"), cluster.tip().height);
}

TEST_F(Pbft, OrderersJoinAndLeaveThePrimaryIncluded) {
  EXPECT_THAT(cluster.change(revoking("orderer4")),
              HasSubstr("pbft needs at least 4 voting orderers"));
  for (int i = 0; i < 100; ++i) expect_to_commit();
  ASSERT_EQ(cluster.change(adding("orderer5")), "valid");
  cluster.start("orderer5", msp::Role::orderer);
  ASSERT_TRUE(cluster.run_until([&] { return !cluster.config().node("orderer5")->learner; }));
  cluster.run_until_quiet();

  cluster.broadcast(boiler.sign("in flight"));
  ASSERT_EQ(cluster.change(revoking("orderer1")), "valid");
  cluster.crash("orderer3");
  cluster.run_until_quiet();
  expect_to_commit();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(102));
}

// hyperledger/fabric issue 3639
TEST_F(Pbft, PrimaryWithAWipedDiskGivesUpItsViewAndVotesOnceItHasCaughtUp) {
  for (int i = 0; i < 5; ++i) expect_to_commit();
  cluster.kill("orderer1");
  cluster.disk("orderer1") = MemoryStore();
  cluster.start("orderer1");
  EXPECT_THAT(error_of(cluster.orderer("orderer1").health()), HasSubstr("empty data folder"));
  cluster.run_for(3s);
  EXPECT_EQ(cluster.leader(), "orderer2");
  cluster.kill("orderer4");
  expect_to_commit();
}

}  // namespace
}  // namespace bbox::test

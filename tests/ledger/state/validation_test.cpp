#include "ledger/store/keys.h"
#include "tests/support/test_ledger.h"

namespace bbox::test {
namespace {

using Validation = LedgerTest;
using Queries = LedgerTest;
using Restart = LedgerTest;

class ValidationUnderFirstRules : public LedgerTest {
 protected:
  ValidationUnderFirstRules() : LedgerTest(msp::kFirstRules) {}
};

const std::vector<std::string> other_proposer{"group1-peer3", "group1-peer2"};

TEST_F(Validation, BadTransactionDoesNotVoidItsNeighbours) {
  sim::Device boiler = enroll("boiler");
  const std::vector<Bytes> frames = sign(boiler, 3);

  EXPECT_THAT(commit({"garbage", network.readings({frames[0]}, {"group1-peer1"}),
                      network.readings({frames[1]}, {"group1-peer1", "stranger"}),
                      network.readings({frames[1]}, {"group1-peer1", "group1-peer1"}),
                      network.readings({frames[1]}, {"group1-peer1", "group2-peer1"}),
                      network.readings({frames[1]}, {"orderer1", "group1-peer1", "group1-peer2"}),
                      network.readings({frames[2]})}),
              ElementsAre("malformed", "policy_not_met", "unauthorised", "malformed",
                          "policy_not_met", "unauthorised", "valid"));
  EXPECT_THAT(readings_in(ledger, "boiler"), ElementsAre(Seen{3, "3", "recorded", 2}));
}

TEST_F(Validation, BadReadingDoesNotVoidItsNeighbours) {
  sim::Device good = enroll("good");
  sim::Device foreign = enroll("foreign", 0, 1'000, "group2");
  Bytes wrong_key = enroll("wrong-key").sign("x");
  wrong_key.back() ^= 1;
  enroll("plain");
  Bytes past_the_end = enroll("short", 0, 1).sign("x");
  past_the_end[sensor::kLengthOffset - 1] = 2;

  EXPECT_EQ(commit_one(network.readings(
                {device_for("unknown").sign("x"), foreign.sign("x"), wrong_key, good.sign("21.5"),
                 device_for("group1plain", 1'000, sensor::kSealed).sign("x"), past_the_end})),
            "0:unknown_sensor 1:wrong_group 2:wrong_chain 4:wrong_flags 5:index_out_of_range");
  EXPECT_THAT(readings_in(ledger, "good"), SizeIs(1));
  EXPECT_THAT(readings_in(ledger, "wrong-key"), IsEmpty());
}

TEST_F(Validation, EndorsementForAnotherNetworkCountsForNothing) {
  sim::Device boiler = enroll("boiler");
  msp::Config elsewhere = network.config();
  elsewhere.name = "elsewhere";
  EXPECT_EQ(commit_one(TestNetwork(elsewhere).readings(sign(boiler, 1))), "unauthorised");
}

TEST_F(Validation, ReadingIsRecordedOnceHoweverOftenItIsOrdered) {
  sim::Device boiler = enroll("boiler");
  const std::vector<Bytes> frames = sign(boiler, 3);

  EXPECT_THAT(commit({network.readings({frames[0], frames[0], frames[2]}),
                      network.readings(frames, other_proposer)}),
              ElementsAre("1:duplicate", "0:duplicate 2:duplicate"));
  EXPECT_EQ(commit_one(network.readings(frames)), "0:duplicate 1:duplicate 2:duplicate");
  EXPECT_THAT(readings_in(ledger, "boiler", true), SizeIs(3));
  EXPECT_EQ(must(ledger.registry().resolve("boiler"))->readings, 3);
}

TEST_F(Validation, HoleFarBehindTheNewestKeyCanStillBeFilled) {
  sim::Device boiler = enroll("boiler", sensor::kSealed, 20'000);
  const std::vector<Bytes> frames = sign(boiler, 10'000);
  ASSERT_EQ(commit_one(network.readings({frames.back()})), "valid");
  must(ledger.checkpoint());

  Bytes wrong_key = frames[300];
  wrong_key.back() ^= 1;
  EXPECT_THAT(commit({network.readings({wrong_key}),
                      network.readings({frames[0], frames[255], frames[256]})}),
              ElementsAre("0:wrong_chain", "valid"));
  EXPECT_THAT(readings_in(ledger, "boiler"),
              ElementsAre(Seen{1, "1", "confirmed", 2}, Seen{256, "256", "confirmed", 2},
                          Seen{257, "257", "confirmed", 2}, Seen{10'000, "10000", "recorded", 2}));
}

TEST_F(Validation, OneTransactionCannotDemandUnboundedHashing) {
  sim::Device device = device_for("liar", 10);
  pb::Payload payload = enrolment_payload("liar", device, "group1");
  payload.mutable_sensors()->mutable_enrol()->mutable_sensors(0)->set_length(UINT32_MAX);
  ASSERT_EQ(commit_one(network.approved(payload, {"group1"})), "valid");
  Bytes frame = device.sign("x");
  frame[sensor::kIndexOffset] = '\x7f';
  EXPECT_EQ(commit_one(network.readings({frame})), "0:too_costly");
}

TEST_F(Validation, OldReadingsCountTowardsThatBound) {
  sim::Device boiler = enroll("boiler", sensor::kSealed, 80'000);
  const std::vector<Bytes> frames = sign(boiler, 79'000);
  ASSERT_EQ(commit_one(network.readings({frames.back()})), "valid");
  std::vector<Bytes> scattered;
  for (size_t i = 0; i < frames.size(); i += 256) scattered.push_back(frames[i]);
  EXPECT_THAT(commit_one(network.readings(scattered)), ::testing::StartsWith("0:too_costly"));
  scattered.resize(200);
  EXPECT_EQ(commit_one(network.readings(scattered)), "valid");
}

TEST_F(ValidationUnderFirstRules, RivalVersionsOfAPlainReadingAreDisputed) {
  const Bytes frame = enroll("boiler").sign("true");
  EXPECT_EQ(commit_one(network.readings({frame, altered(frame, "a"), altered(frame, "b")})),
            "2:too_many_versions");
  EXPECT_THAT(readings_in(ledger, "boiler"), IsEmpty());
  EXPECT_THAT(readings_in(ledger, "boiler", true),
              ElementsAre(Seen{1, "true", "disputed", 2}, Seen{1, "a", "disputed", 2}));
}

TEST_F(Validation, NextKeySettlesADisputeOverASealedReading) {
  sim::Device boiler = enroll("boiler", sensor::kSealed);
  const Bytes frame = boiler.sign("true");
  commit({network.readings({altered(frame, "a"), altered(frame, "b")}),
          network.readings({frame}, other_proposer)});
  EXPECT_THAT(readings_in(ledger, "boiler"), IsEmpty());

  commit({network.readings({boiler.sign("next")})});
  EXPECT_THAT(readings_in(ledger, "boiler", true),
              ElementsAre(Seen{1, "a", "forged", 2}, Seen{1, "b", "forged", 2},
                          Seen{1, "true", "confirmed", 2}, Seen{2, "next", "recorded", 2}));
}

TEST_F(ValidationUnderFirstRules, LateVersionOnlyFillsAGap) {
  sim::Device boiler = enroll("boiler", sensor::kSealed);
  const std::vector<Bytes> frames = sign(boiler, 3);
  commit({network.readings({frames[0], frames[2]})});

  EXPECT_EQ(
      commit_one(network.readings({altered(frames[0], "x"), frames[1]}, other_proposer, true)),
      "0:superseded");
  EXPECT_THAT(readings_in(ledger, "boiler", true),
              ElementsAre(Seen{1, "1", "confirmed", 2}, Seen{2, "2", "recorded", 2, true},
                          Seen{3, "3", "recorded", 2}));
}

TEST_F(Validation, LateVersionStandsBackForOneThatCameInTime) {
  const Bytes frame = enroll("boiler").sign("true");
  commit({network.readings({altered(frame, "late")}, other_proposer, true),
          network.readings({frame})});
  EXPECT_THAT(readings_in(ledger, "boiler"), ElementsAre(Seen{1, "true", "recorded", 2}));
}

TEST_F(Validation, OnlyTheGroupsAdminEnrols) {
  const pb::Payload payload = enrolment_payload("boiler", device_for("boiler"), "group1");
  for (const char* signer : {"group2", "msp", "group1-peer1", "stranger"})
    EXPECT_EQ(commit_one(network.approved(payload, {signer})), "unauthorised");
  EXPECT_EQ(commit_one(network.approved(payload, {})), "unauthorised");
  EXPECT_EQ(ledger.registry().size(), 0);
}

TEST_F(Validation, EnrolmentTakesEffectWholeOrNotAtAll) {
  enroll("boiler");
  pb::Payload payload = enrolment_payload("pump", device_for("pump"), "group1");
  payload.MergeFrom(enrolment_payload("boiler", device_for("another"), "group1"));
  EXPECT_EQ(commit_one(network.approved(payload, {"group1"})), "already_enrolled");
  EXPECT_EQ(commit_one(network.enrolment("same-chain", device_for("group1boiler"), "group2")),
            "already_enrolled");
  EXPECT_EQ(commit_one(network.enrolment("a/b", device_for("slash"))), "malformed");
  EXPECT_EQ(ledger.registry().size(), 1);
}

TEST_F(Validation, ConfigurationUpdateGovernsTheBlocksAboveIt) {
  sim::Device boiler = enroll("boiler");
  msp::Config next = ledger.config();
  next.policy = must(msp::Policy::parse("AtLeast(3, 'own.peer')"));
  const Bytes update = network.config_update(next);

  EXPECT_EQ(commit_one(update), "malformed");
  EXPECT_EQ(commit_config(network.config_update(next, {"group1"})), "unauthorised");
  reopen();
  EXPECT_EQ(commit_one(network.readings({boiler.sign("1")})), "valid");
  EXPECT_EQ(commit_config(update), "valid");
  reopen();
  EXPECT_EQ(commit_one(network.readings({boiler.sign("2")})), "policy_not_met");
  EXPECT_EQ(commit_config(update), "stale");
  reopen();
  EXPECT_EQ(ledger.config().sequence, 1);
  EXPECT_EQ(ledger.tip().config_height, Height{5});
}

TEST_F(Queries, BareNameWorksWhereItIsUnambiguous) {
  enroll("boiler");
  EXPECT_EQ(must(ledger.registry().resolve("boiler"))->group, "group1");
  enroll("boiler", 0, 10, "group2");
  EXPECT_THAT(error_of(ledger.registry().resolve("boiler")),
              HasSubstr("group1/boiler or group2/boiler"));
  EXPECT_EQ(must(ledger.registry().resolve("group2/boiler"))->length, 10);
  EXPECT_EQ(ledger.registry().resolve("group3/boiler").error().code, Error::not_found);
}

TEST_F(Queries, PagesCoverEveryReadingOnceWhetherSavedOrNot) {
  sim::Device boiler = enroll("boiler");
  const std::vector<Bytes> frames = sign(boiler, 600);
  for (size_t part = 0; part < 3; ++part) {
    must(ledger.checkpoint());
    std::vector<Bytes> some;
    for (size_t i = part; i < frames.size(); i += 3) some.push_back(frames[i]);
    commit({network.readings(some)});
  }
  const ledger::Sensor& sensor = *must(ledger.registry().resolve("boiler"));
  for (const size_t limit : {1U, 255U, 256U, 300U, 600U}) {
    uint32_t expected = 0;
    size_t pages = 0;
    for (std::optional<uint32_t> after = 0; after; ++pages) {
      const ledger::ReadingPage page = must(ledger.history().read(sensor, {*after, limit}));
      for (const auto& item : page.items) ASSERT_EQ(item.version.index(), ++expected);
      after = page.next;
    }
    EXPECT_EQ(expected, 600);
    EXPECT_EQ(pages, (600 + limit - 1) / limit);
  }
  EXPECT_THAT(must(ledger.history().read(sensor, {UINT32_MAX})).items, IsEmpty());
}

TEST_F(Restart, BringsTheStateForwardFromItsCheckpoint) {
  sim::Device boiler = enroll("boiler", sensor::kSealed);
  const std::vector<Bytes> frames = sign(boiler, 400);
  commit({network.readings(frames)});
  const std::vector<Seen> before = readings_in(ledger, "boiler");
  const ledger::Sensor record = *must(ledger.registry().resolve("boiler"));

  reopen();
  EXPECT_EQ(readings_in(ledger, "boiler"), before);
  EXPECT_EQ(*must(ledger.registry().resolve("boiler")), record);
  EXPECT_EQ(commit_one(network.readings({frames[7]})), "0:duplicate");
}

TEST_F(Restart, PowerCutLosesABlockAndItsEffectsTogether) {
  sim::Device boiler = enroll("boiler");
  must(store.sync());
  commit({network.readings(sign(boiler, 5)), network.enrolment("pump", device_for("pump"))});
  store.cut_power();

  reopen();
  EXPECT_EQ(ledger.tip().height, Height{1});
  EXPECT_EQ(ledger.registry().size(), 1);
  EXPECT_THAT(readings_in(ledger, "boiler"), IsEmpty());
}

TEST_F(Restart, StoreOfAnotherNetworkRoleOrVersionIsRefused) {
  EXPECT_THAT(error_of(ledger::Ledger::open(store, TestNetwork().genesis())),
              HasSubstr("another network"));
  EXPECT_THAT(error_of(ledger::Chain::open(store, network.genesis(), msp::Role::orderer)),
              HasSubstr("in the role peer"));

  pb::StoreLabel label;
  label.set_version(3);
  must(store.write({{{ledger::keys::label(), label.SerializeAsString()}}}));
  EXPECT_THAT(error_of(ledger::Ledger::open(store, network.genesis())),
              HasSubstr("the data folder has format version 3, newer than version 2"));
}

}  // namespace
}  // namespace bbox::test

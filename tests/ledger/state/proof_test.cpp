// How statements add up to a status, with transactions that the test signs in any peer's name.
#include "ledger/blocks/enrolment.h"
#include "ledger/blocks/statement.h"
#include "tests/support/test_ledger.h"

namespace bbox::test {
namespace {

using ledger::Stance;
using ledger::Testimony;
using ledger::Timing;

constexpr Testimony kWitness{Timing::in_time};
constexpr Testimony kLateWitness{Timing::late, Stance::objects};
constexpr Testimony kVouch{};
constexpr Testimony kProvisional{std::nullopt, Stance::vouches_provisionally};
constexpr Testimony kAbstention{std::nullopt, Stance::abstains};
constexpr Testimony kObjection{std::nullopt, Stance::objects};

class Statements : public LedgerTest {
 protected:
  // By the number of a peer of group1, or from 4 on of group2. The first proposes.
  using Said = std::vector<std::pair<int, Testimony>>;

  std::string propose(const Bytes& frame, const Said& said) {
    const auto name_of = [](int peer) {
      return fmt::format("group{}-peer{}", 1 + (peer - 1) / 3, 1 + (peer - 1) % 3);
    };
    ledger::ReadingBatch batch{network.id(name_of(said.front().first)), {}, {}};
    batch.add(Frame(frame), ledger.tip().time);
    pb::Payload payload;
    payload.set_version(ledger.config().rules);
    *payload.mutable_readings() = batch.pack();
    ledger::TransactionDraft draft = network.draft(std::move(payload));
    for (const auto& [peer, testimony] : said) {
      pb::Statement statement;
      statement.set_peer(network.id(name_of(peer)).value);
      ledger::add_testimony(testimony, 0, true, statement);
      draft.add(ledger::endorse(network.identity(name_of(peer)), draft.id(), statement));
    }
    return commit_one(draft.bytes());
  }

  void disclose_next_key() { propose(next, {{1, kWitness}, {2, kWitness}}); }

  // Of the versions of reading 1.
  std::string statuses() const {
    std::string text;
    for (const Seen& seen : readings_in(ledger, "boiler", true)) {
      if (seen.index == 1) text += (text.empty() ? "" : " ") + seen.status;
    }
    return text;
  }

  sim::Device boiler = enroll("boiler", sensor::kSealed);
  Bytes genuine = boiler.sign("true");
  Bytes next = boiler.sign("next");
  Bytes fake = sim::forged(next, 1, "fake");
};

TEST_F(Statements, MajorityThatVouchesConfirmsOnceTheSealIsChecked) {
  propose(genuine, {{1, kWitness}, {2, kVouch}});
  EXPECT_EQ(statuses(), "recorded");
  disclose_next_key();
  EXPECT_EQ(statuses(), "confirmed");
}

TEST_F(Statements, OneObjectionBarsTheProofForGood) {
  propose(fake, {{1, kWitness}, {2, kWitness}, {3, kObjection}});
  propose(fake, {{1, kWitness}, {2, kWitness}, {3, kVouch}});
  disclose_next_key();
  EXPECT_EQ(statuses(), "recorded");
}

TEST_F(Statements, AbstentionHoldsUpTheProofUntilThatPeerDecides) {
  propose(genuine, {{1, kWitness}, {2, kWitness}, {3, kAbstention}});
  disclose_next_key();
  propose(genuine, {{1, kWitness}, {2, kWitness}});
  EXPECT_EQ(statuses(), "recorded");
  EXPECT_EQ(propose(genuine, {{3, kWitness}, {2, kObjection}}), "0:duplicate");
  EXPECT_EQ(statuses(), "confirmed");
  reopen();
  EXPECT_EQ(statuses(), "confirmed");
}

TEST_F(Statements, OnlyTheGroupsOwnPeersCountAndOneIsNoMajority) {
  msp::Config loose = ledger.config();
  loose.policy = must(msp::Policy::parse("'own.peer'"));
  ASSERT_EQ(commit_config(network.config_update(loose)), "valid");
  propose(fake, {{1, kWitness}, {4, kWitness}, {5, kWitness}});
  propose(fake, {{1, kWitness}});
  disclose_next_key();
  EXPECT_EQ(statuses(), "recorded");
}

TEST_F(Statements, ProvisionalVouchCountsOnlyBeforeTheLedgerHasALaterKey) {
  propose(next, {{1, kWitness}, {2, kProvisional}});
  propose(fake, {{1, kWitness}, {2, kProvisional}});
  propose(boiler.sign("third"), {{1, kWitness}, {2, kWitness}});
  EXPECT_THAT(readings_in(ledger, "boiler"),
              ElementsAre(Seen{1, "fake", "recorded", 1}, Seen{2, "next", "confirmed", 1},
                          Seen{3, "third", "recorded", 2}));
}

TEST_F(Statements, TooFewWitnessesLeaveItRecordedUntilAnotherSpeaks) {
  msp::Config strict = ledger.config();
  strict.groups.front().min_witnesses = 2;
  ASSERT_EQ(commit_config(network.config_update(strict, {"group1"})), "valid");
  propose(genuine, {{1, kWitness}, {2, kVouch}});
  disclose_next_key();
  EXPECT_EQ(statuses(), "recorded");
  propose(genuine, {{3, kWitness}, {2, kVouch}});
  EXPECT_EQ(statuses(), "confirmed");
}

TEST_F(Statements, FirstToBeProvenStaysConfirmedWhateverComesLater) {
  propose(genuine, {{1, kWitness}, {2, kVouch}});
  disclose_next_key();
  EXPECT_EQ(propose(fake, {{1, kWitness}, {2, kWitness}, {3, kWitness}}), "valid");
  propose(genuine, {{3, kLateWitness}, {2, kObjection}});
  EXPECT_EQ(statuses(), "confirmed disputed");
  EXPECT_TRUE(must(ledger.alarms_above({})));
}

TEST_F(Statements, TwoThatAreProvenAtOnceAreDisputed) {
  propose(genuine, {{1, kWitness}, {2, kVouch}});
  propose(fake, {{3, kWitness}, {2, kVouch}});
  disclose_next_key();
  EXPECT_EQ(statuses(), "disputed disputed");
}

TEST_F(Statements, RankRisesAsWitnessesAddUpOverTransactions) {
  disclose_next_key();
  propose(genuine, {{3, kLateWitness}, {2, kObjection}});
  EXPECT_EQ(statuses(), "recorded");
  propose(fake, {{3, kWitness}, {2, kObjection}});
  EXPECT_EQ(statuses(), "disputed recorded");
  propose(genuine, {{1, kWitness}, {3, kObjection}});
  EXPECT_EQ(statuses(), "disputed disputed");
  propose(genuine, {{2, kWitness}, {3, kObjection}});
  EXPECT_EQ(statuses(), "recorded disputed");
  propose(altered(genuine, "copy"), {{1, kWitness}, {2, kWitness}, {3, kWitness}});
  EXPECT_EQ(statuses(), "recorded disputed forged");
}

TEST_F(Statements, NoProposerCanUseUpAnothersRoomForVersions) {
  for (int copy = 1; copy <= 9; ++copy)
    ASSERT_EQ(propose(altered(genuine, std::to_string(copy)), {{3, kWitness}, {2, kVouch}}),
              "valid");
  EXPECT_EQ(propose(fake, {{3, kWitness}, {2, kVouch}}), "0:too_many_versions");
  EXPECT_EQ(propose(genuine, {{1, kWitness}, {2, kVouch}}), "valid");
}

TEST_F(Statements, NoIndexBelowTheFirstIsTaken) {
  sim::Device pump = device_for("pump", 100, sensor::kSealed);
  const std::vector<Bytes> frames = sign(pump, 3);
  const pb::Enrolment enrolment =
      ledger::enrolment_of("pump", pump.public_key(), 100, sensor::kSealed, 3);
  ASSERT_EQ(
      commit_one(network.approved(ledger::enrolment_change("group1", {&enrolment, 1}), {"group1"})),
      "valid");
  must(ledger.checkpoint());
  reopen();
  EXPECT_EQ(commit_one(network.readings({frames[1], frames[2]})), "0:index_out_of_range");
  EXPECT_EQ(must(ledger.registry().resolve("pump"))->missing(), 0);
}

}  // namespace
}  // namespace bbox::test

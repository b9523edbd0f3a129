// Raft alone, with messages delivered by hand.
#include "consensus/raft/raft.h"

#include <deque>

#include "core/crypto/sha256.h"
#include "core/proto/raft.pb.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

using consensus::raft::Tuning;

class RaftGroup {
 public:
  // Raft looks no further into a block than its hash, so any text will do for one.
  struct Member : consensus::BlockValidator {
    std::unique_ptr<consensus::Engine> engine;
    consensus::Journal journal;
    std::vector<Bytes> ledger;

    Digest hash_of(ByteView block) const override { return sha256({block}); }
    std::optional<Digest> hash_at(Height height) const override {
      if (height.value > ledger.size()) return std::nullopt;
      return height == Height() ? Digest() : hash_of(ledger[height.value - 1]);
    }
    Result<consensus::BlockSummary> summarise(const SharedBytes& /*block*/) override {
      return Error();
    }
    Result<consensus::BlockSummary> review(
        const SharedBytes& /*block*/,
        std::span<const consensus::BlockSummary* const> /*undecided*/) override {
      return Error();
    }
    SharedBytes certify(const Bytes& /*block*/, msp::View /*view*/,
                        const msp::Signatures& /*votes*/) override {
      return {};
    }
  };

  explicit RaftGroup(int size, const Tuning& tuning = {})
      : config_(config_for({.orderers = size, .groups = 0})), tuning_(tuning) {
    for (uint32_t id = 1; std::cmp_less_equal(id, size); ++id) restart(id);
  }

  Member& operator[](uint32_t id) { return members_[id]; }
  consensus::Status status(uint32_t id) { return members_[id].engine->status(); }
  bool leads(uint32_t id) { return status(id).leader == NodeId{id}; }

  void restart(uint32_t id) {
    Member& member = members_[id];
    member.engine = must(consensus::raft::Raft::resume(
        {{id}, head_of(member), member.journal, identity_, member, id}, tuning_));
  }

  // Runs the clocks of these members alone, so that the test decides whose timer runs out.
  void run(Duration duration, const std::vector<uint32_t>& ticking) {
    for (const Instant end = now_ + duration; now_ < end; now_ += 10ms) {
      for (const uint32_t id : ticking) members_[id].engine->tick(now_);
      settle();
    }
  }

  void run(Duration duration) {
    std::vector<uint32_t> all;
    all.reserve(members_.size());
    for (const auto& [id, member] : members_) all.push_back(id);
    run(duration, all);
  }

  void elect(uint32_t id) {
    for (auto& [other, member] : members_) {
      if (const auto leader = member.engine->status().leader; leader && leader != NodeId{other})
        member.engine->unreachable(*leader);
    }
    for (int i = 0; i < 1'000 && !leads(id); ++i) run(10ms, {id});
    ASSERT_TRUE(leads(id));
  }

  void propose(uint32_t id, uint64_t height, const Bytes& block) {
    must(members_[id].engine->propose({{height}, share(block)}));
    settle();
  }

  // Stands in for the host, which fetches blocks from another orderer's ledger.
  void fetch(uint32_t id, uint32_t from) {
    members_[id].ledger = members_[from].ledger;
    members_[id].engine->ledger_grew(head_of(members_[id]));
  }

  void keep_only(const std::set<uint32_t>& connected) {
    passes = [connected](uint32_t from, uint32_t to, const pb::RaftMessage& /*message*/) {
      return connected.contains(from) && connected.contains(to);
    };
  }

  void settle() {
    for (bool busy = true; busy;) {
      busy = false;
      for (auto& [id, member] : members_) busy = carry_out(id, member) || busy;
    }
  }

  std::function<bool(uint32_t from, uint32_t to, const pb::RaftMessage&)> passes;

 private:
  consensus::Head head_of(const Member& member) const {
    return {{member.ledger.size()}, {}, config_, {}};
  }

  bool carry_out(uint32_t id, Member& member) {
    const consensus::Effects effects = member.engine->take_effects();
    for (const auto& [key, value] : effects.persist) {
      member.journal.erase(key);
      if (value) member.journal[key] = *value;
    }
    for (const auto& [height, bytes] : effects.decided) {
      if (height.value == member.ledger.size() + 1) member.ledger.push_back(*bytes);
      EXPECT_EQ(member.ledger.at(height.value - 1), *bytes);
      member.engine->ledger_grew(head_of(member));
    }
    for (const auto& [to, bytes] : effects.send) {
      if (!passes || passes(id, to.value, must(decode<pb::RaftMessage>(*bytes))))
        members_[to.value].engine->receive({id}, *bytes);
    }
    return !effects.empty();
  }

  msp::Config config_;
  Tuning tuning_;
  // Raft does not sign, so any will do.
  TestNetwork network_;
  msp::Identity identity_ = network_.identity("orderer1");
  std::map<uint32_t, Member> members_;
  Instant now_;
};

TEST(Raft, SingleOrdererLeadsAndDecidesAtOnce) {
  RaftGroup group(1);
  group.run(10ms);
  group.propose(1, 1, "a");
  EXPECT_THAT(group[1].ledger, ElementsAre("a"));
}

TEST(Raft, OneLeaderIsElectedAndAnIdleGroupKeepsItAndDecidesNothing) {
  RaftGroup group(5);
  group.run(2s);
  const consensus::Status first = group.status(1);
  group.run(30s);
  for (uint32_t id = 1; id <= 5; ++id) {
    EXPECT_TRUE(first.leader && group.status(id).leader == first.leader);
    EXPECT_EQ(group.status(id).epoch, first.epoch);
    EXPECT_THAT(group[id].ledger, IsEmpty());
  }
}

TEST(Raft, FollowerRefusesToPropose) {
  RaftGroup group(3);
  group.elect(1);
  EXPECT_EQ(group[2].engine->propose({{1}, share("a")}).error().code, Error::not_leader);
}

TEST(Raft, NodeThatWasCutOffDoesNotDeposeTheLeader) {
  RaftGroup group(3);
  group.elect(1);
  const uint64_t epoch = group.status(1).epoch;
  group.keep_only({1, 2});
  group.run(20s);
  EXPECT_EQ(group.status(3).epoch, epoch);

  // It hears nothing from the leader, and the others hear it well.
  group.passes = [](uint32_t from, uint32_t to, const auto& /*message*/) {
    return from != 1 || to != 3;
  };
  group.run(20s);
  EXPECT_TRUE(group.leads(1));
  EXPECT_EQ(group.status(1).epoch, epoch);
}

TEST(Raft, LeaderWithoutAQuorumStepsDownAndDecidesNothing) {
  RaftGroup group(5);
  group.elect(1);
  group.keep_only({1, 2});
  group.propose(1, 1, "a");
  group.run(2s);
  EXPECT_FALSE(group.leads(1));
  EXPECT_THAT(group[1].ledger, IsEmpty());
}

TEST(Raft, UndecidedBlocksOfADeposedLeaderAreReplaced) {
  RaftGroup group(3);
  group.elect(1);
  group.propose(1, 1, "a");
  group.keep_only({2, 3});
  group.propose(1, 2, "lost");
  group.propose(1, 3, "also lost");
  group.elect(2);
  group.propose(2, 2, "b");

  group.restart(1);
  group.passes = nullptr;
  group.run(1s);
  EXPECT_THAT(group[1].ledger, ElementsAre("a", "b"));
}

TEST(Raft, NodeThatLacksADecidedBlockCannotLead) {
  RaftGroup group(3);
  group.elect(1);
  group.keep_only({1, 2});
  group.propose(1, 1, "a");
  group.keep_only({2, 3});
  group.restart(2);
  group.run(20s, {3});
  EXPECT_FALSE(group.leads(3));

  group.run(3s);
  EXPECT_TRUE(group.leads(2));
  EXPECT_THAT(group[3].ledger, ElementsAre("a"));
}

TEST(Raft, VoteOutlivesARestart) {
  RaftGroup group(3);
  const auto grants = [&](uint32_t candidate) {
    pb::RaftMessage request;
    request.set_term(5);
    request.mutable_vote_request();
    bool granted = false;
    group.passes = [&](uint32_t /*from*/, uint32_t /*to*/, const pb::RaftMessage& reply) {
      granted = reply.vote_reply().granted();
      return false;
    };
    group[1].engine->receive({candidate}, request.SerializeAsString());
    group.settle();
    return granted;
  };
  EXPECT_TRUE(grants(2));
  group.restart(1);
  EXPECT_FALSE(grants(3));
  EXPECT_TRUE(grants(2));
}

// Figure 8 of the Raft paper.
TEST(Raft, BlockOfAnOldTermIsNotDecidedByCountingItsCopies) {
  RaftGroup group(3, {.max_append_bytes = 0});
  group.elect(1);
  group.keep_only({});
  group.propose(1, 1, "old");
  group.restart(1);

  // Its next term's opening entry reaches nobody, but the old block does.
  bool copied = false;
  group.passes = [&](uint32_t /*from*/, uint32_t to, const pb::RaftMessage& message) {
    const auto& entries = message.append().entries();
    copied = copied || (to == 2 && !entries.empty() && entries[0].block() == "old");
    return entries.empty() || entries[0].block() == "old";
  };
  group.elect(1);
  group.run(500ms, {1});
  EXPECT_TRUE(copied);
  EXPECT_THAT(group[1].ledger, IsEmpty());
  EXPECT_FALSE(group.status(1).can_propose);
}

TEST(Raft, PipelineHasADepthAndASilentFollowerAWindow) {
  RaftGroup group(3, {.max_undecided = 8, .max_appends_in_flight = 3});
  group.elect(1);
  int sent_to_2 = 0;
  group.passes = [&](uint32_t from, uint32_t to, const pb::RaftMessage& message) {
    sent_to_2 += to == 2 ? message.append().entries_size() : 0;
    return from == 1;
  };
  for (uint64_t height = 1; height <= 8; ++height) group.propose(1, height, "x");
  EXPECT_EQ(sent_to_2, 3);
  EXPECT_EQ(group[1].engine->propose({{9}, share("x")}).error().code, Error::busy);

  group.passes = nullptr;
  group.run(300ms);
  EXPECT_THAT(group[3].ledger, SizeIs(8));
}

TEST(Raft, LostAppendIsFoundByTheNextHeartbeat) {
  RaftGroup group(3);
  group.elect(1);
  group.keep_only({1, 2});
  group.propose(1, 1, "a");
  group.passes = nullptr;
  group.run(150ms);
  EXPECT_THAT(group[3].ledger, ElementsAre("a"));
}

TEST(Raft, FollowerBehindTheCompactedLogCatchesUpFromTheLedger) {
  RaftGroup group(3, {.retained_entries = 4});
  group.elect(1);
  group.keep_only({1, 2});
  for (uint64_t height = 1; height <= 50; ++height)
    group.propose(1, height, std::to_string(height));
  EXPECT_LT(group[1].journal.size(), 8);

  group.passes = nullptr;
  group.run(3s);
  ASSERT_TRUE(group.status(3).needs_blocks);
  group.fetch(3, 1);
  group.run(300ms);
  EXPECT_FALSE(group.status(3).needs_blocks);

  // It counts towards a quorum again, also after a restart.
  group.restart(3);
  group.keep_only({1, 3});
  group.propose(1, 51, "51");
  EXPECT_THAT(group[1].ledger, SizeIs(51));
  EXPECT_EQ(group[3].ledger, group[1].ledger);
}

TEST(Raft, MessagesFromStrangersAndGarbageChangeNothing) {
  RaftGroup group(3);
  group.elect(1);
  pb::RaftMessage usurper;
  usurper.set_term(99);
  usurper.mutable_append();
  group[1].engine->receive({9}, usurper.SerializeAsString());
  group[1].engine->receive({2}, "\xff\xff\xff");
  EXPECT_TRUE(group.leads(1));
}

TEST(Raft, LogWithAHoleIsRefused) {
  RaftGroup group(1);
  group.run(10ms);
  group.propose(1, 1, "a");
  group[1].journal.erase(group[1].journal.begin());
  EXPECT_THAT([&] { group.restart(1); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("lost entry 1")));
}

}  // namespace
}  // namespace bbox::test

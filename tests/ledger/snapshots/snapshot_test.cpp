#include "ledger/snapshots/snapshot.h"

#include "ledger/audit/audit.h"
#include "ledger/store/keys.h"
#include "tests/support/fixtures.h"
#include "tests/support/memory_store.h"
#include "tests/support/seeded_ledger.h"

namespace bbox::test {
namespace {

// Each snapshot of a seeded ledger gets an heir, which starts from it and must agree from there on.
TEST(Snapshot, IsAllThatItTakesToGiveEveryLaterBlockItsOutcome) {
  size_t revisited = 0;
  size_t below_floor = 0;
  for (uint64_t seed = 1; seed <= 8; ++seed) {
    SeededLedger source(seed, {.snapshot_bytes = 8'000 * seed});
    const ledger::Genesis& genesis = source.network().genesis();
    MemoryStore store;
    ledger::Ledger whole = must(ledger::Ledger::open(store, genesis));
    std::vector<Height> snapshots;
    while (snapshots.size() < 5) {
      const pb::BlockOutcome outcome = must(whole.commit(source.next()));
      for (const auto& transaction : outcome.transactions())
        below_floor += std::ranges::count(transaction.refused_readings(), pb::BELOW_FLOOR,
                                          &pb::TransactionOutcome::Refused::reason);
      if (whole.snapshots().open() == whole.tip().height) snapshots.push_back(whole.tip().height);
    }
    const Height last = whole.snapshots().closed();
    const auto claim_of = [&](MemoryStore& which, Height height) {
      return must(ledger::seal_snapshot(which, height, must(whole.chain().hash_at(height))));
    };
    for (const Height start : std::span(snapshots).first(4)) {
      pb::HeldSnapshot held;
      *held.mutable_claim() = claim_of(store, start);
      held.set_header(must(whole.chain().header_at(start)).bytes);
      ledger::Batch versions;
      must(store.erase_all(ledger::keys::snapshot(start, "w"), versions));
      revisited += versions.changes.size();

      MemoryStore fresh;
      must(ledger::adopt_snapshot(store, held, fresh, genesis, msp::Role::peer));
      ledger::Ledger heir = must(ledger::Ledger::open(fresh, genesis));
      while (heir.tip().height < whole.tip().height) {
        const Height next = heir.tip().height.next();
        ASSERT_EQ(must(heir.commit(must(heir.tip().extend(must(whole.chain().bytes_at(next))))))
                      .SerializeAsString(),
                  must(whole.outcome_at(next)).SerializeAsString())
            << "seed " << seed << ", from " << start.value << ", block " << next.value;
      }
      for (size_t number = 0; number < whole.registry().chains(); ++number)
        ASSERT_EQ(heir.registry().at(number), whole.registry().at(number));
      EXPECT_TRUE(ledger::claim_the_same(claim_of(fresh, last), claim_of(store, last)));
      std::vector<std::string> theirs = all_versions_in(heir);
      std::vector<std::string> all = all_versions_in(whole);
      std::ranges::sort(theirs);
      std::ranges::sort(all);
      EXPECT_TRUE(std::ranges::includes(all, theirs));
    }
  }
  EXPECT_GT(revisited, 50);
  EXPECT_GT(below_floor, 50);
}

class Endorsing : public ::testing::Test {
 protected:
  Endorsing() {
    for (int i = 0; i < 3; ++i) append({"filler"});
  }

  Bytes claim(const std::string& peer, char digest = 'd', uint64_t height = 2,
              const std::string& signer = "") const {
    pb::SnapshotClaim fields;
    fields.set_peer(network.id(peer).value);
    fields.set_height(height);
    fields.set_block_hash(Bytes(32, 'h'));
    fields.set_digest(Bytes(32, digest));
    pb::Payload payload;
    payload.set_snapshot(fields.SerializeAsString());
    return network.approved(payload, {signer.empty() ? peer : signer});
  }
  // Gives the height that is then endorsed.
  uint64_t append(const std::vector<Bytes>& transactions) {
    must(chain.append(must(chain.tip().extend(share(network.block(chain.tip(), transactions))))));
    return chain.endorsements().endorsed().height();
  }

  TestNetwork network{Shape{.groups = 2}};
  MemoryStore store;
  ledger::Chain chain = must(ledger::Chain::open(store, network.genesis(), msp::Role::orderer));
};

TEST_F(Endorsing, TakesMostPeersOfMostGroupsOnOneDigest) {
  EXPECT_EQ(append({claim("group1-peer1"), claim("group1-peer2"), claim("group1-peer3")}), 0);
  EXPECT_EQ(append({claim("group2-peer1"), claim("group2-peer1"), claim("group2-peer2", 'x')}), 0);
  EXPECT_EQ(append({claim("group2-peer3", 'd', 2, "group1-peer1"), claim("orderer1")}), 0);
  chain = must(ledger::Chain::open(store, network.genesis(), msp::Role::orderer));
  EXPECT_EQ(append({claim("group2-peer3")}), 2);

  pb::SnapshotProof proof =
      must(must(store.get_message<pb::SnapshotProof>(ledger::keys::proof({2}))));
  EXPECT_EQ(must(ledger::check_proof(proof, chain.tip())).digest(), Bytes(32, 'd'));
  proof.mutable_transactions()->RemoveLast();
  EXPECT_THAT(error_of(ledger::check_proof(proof, chain.tip())), HasSubstr("too few"));
  proof.add_transactions(claim("group2-peer1"));
  EXPECT_THAT(error_of(ledger::check_proof(proof, chain.tip())), HasSubstr("malformed"));
}

TEST_F(Endorsing, AnAuditRefusesASnapshotThatAllHaveEndorsedAndThatIsFalse) {
  append(
      {claim("group1-peer1"), claim("group1-peer2"), claim("group2-peer1"), claim("group2-peer2")});
  MemoryStore scratch;
  EXPECT_THAT(error_of(ledger::audit(store, scratch, network.genesis())),
              HasSubstr("block 4: it endorses a snapshot at block 2 that is not the state there"));
}

}  // namespace
}  // namespace bbox::test

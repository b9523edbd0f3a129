// Ways in which less is done for each reading or block, and which must change no result.
#include "core/crypto/sha256.h"
#include "core/proto/wire_format.h"
#include "ledger/blocks/check_ahead.h"
#include "ledger/blocks/statement.h"
#include "tests/support/seeded_ledger.h"
#include "tests/support/test_ledger.h"

namespace bbox::test {
namespace {

TEST(Testimony, ChangesAreMarkedExactlyWhereAnyStatementDiffersFromTheReadingBefore) {
  Random random(1);
  for (int round = 0; round < 300; ++round) {
    const size_t readings = 1 + random.below(70);
    std::vector<pb::Statement> statements(3);
    const auto said = [&](size_t position) {
      std::vector<bool> bits;
      for (const pb::Statement& it : statements) {
        for (const Bytes& bitmap : {it.heard(), it.late(), it.behind_window(), it.objects(),
                                    it.abstains(), it.provisional()})
          bits.push_back(ledger::bit_at(bitmap, position));
      }
      return bits;
    };
    for (pb::Statement& it : statements) {
      const std::array bitmaps{it.mutable_heard(),         it.mutable_late(),
                               it.mutable_behind_window(), it.mutable_objects(),
                               it.mutable_abstains(),      it.mutable_provisional()};
      Bytes& bitmap = *bitmaps.at(random.below(bitmaps.size()));
      for (size_t at = random.below(80), end = random.below(90); at < end; ++at)
        ledger::set_bit(bitmap, at);
    }
    const Bytes changes = ledger::changes_of_testimony(statements, readings);
    for (size_t at = 1; at < readings; ++at)
      ASSERT_EQ(ledger::bit_at(changes, at), said(at) != said(at - 1));
  }
}

class Envelope : public LedgerTest {};

TEST_F(Envelope, TheLastPayloadCountsWhereverItLies) {
  sim::Device boiler = enroll("boiler");
  const Bytes usual = network.readings(sign(boiler, 3));
  const ByteView payload = must(ledger::payload_in(usual));
  const Bytes field = wire::wrap({pb::Transaction::kPayloadFieldNumber}, payload);
  const Bytes signatures = usual.substr(field.size());
  const Bytes other = network.readings(sign(boiler, 1));
  const Bytes decoy =
      wire::wrap({pb::Transaction::kPayloadFieldNumber}, must(ledger::payload_in(other)));
  const Bytes unknown_fixed32 = must(from_hex("7d00000000"));

  const std::array encodings{usual, signatures + field, decoy + usual,
                             decoy + unknown_fixed32 + usual};
  for (const Bytes& bytes : encodings) {
    const auto block = must(ledger::Block::parse(share(network.block(ledger.tip(), {bytes}))));
    for (const auto& transaction :
         {must(ledger::Transaction::parse(bytes)), must(block.transactions.at(0))}) {
      EXPECT_EQ(transaction.id(), sha256({payload}));
      EXPECT_THAT(transaction.readings().readings, SizeIs(3));
      EXPECT_TRUE(ledger::authorise(transaction, ledger.config(), ledger.tip().network));
    }
  }
  EXPECT_FALSE(ledger::Transaction::parse(usual + must(from_hex("0a00"))));
}

TEST(CheckAhead, OutcomesAreTheSameWithAnyNumberOfWorkers) {
  const auto outcomes_with = [](size_t threads) {
    SeededLedger source(3);
    MemoryStore store;
    ledger::Ledger ledger = must(ledger::Ledger::open(store, source.network().genesis()));
    WorkerPool workers(threads);
    std::vector<Bytes> outcomes;
    while (outcomes.size() < 150) {
      const ledger::Extension next = source.next();
      ledger::check_ahead(next.block, ledger.tip(), workers);
      outcomes.push_back(must(ledger.commit(next)).SerializeAsString());
    }
    return std::pair(outcomes, all_versions_in(ledger));
  };
  const auto with_four = outcomes_with(4);
  EXPECT_EQ(outcomes_with(1), with_four);
  EXPECT_EQ(outcomes_with(0), with_four);
}

}  // namespace
}  // namespace bbox::test

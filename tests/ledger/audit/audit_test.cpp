#include "ledger/audit/audit.h"

#include "ledger/store/keys.h"
#include "tests/support/test_ledger.h"

namespace bbox::test {
namespace {

// Blocks 1 and 4 enrol, and 2 and 3 hold the readings "1" to "300" and "second".
class Audit : public LedgerTest {
 protected:
  Audit() {
    commit({network.readings(sign(boiler, 300))});
    commit({network.readings({boiler.sign("second")}), "garbage"});
    enroll("pump");
    must(ledger.checkpoint());
  }

  Result<ledger::AuditReport> audit(const ledger::AuditOptions& options = {}) {
    MemoryStore scratch;
    return ledger::audit(store, scratch, network.genesis(), options);
  }

  void put(const ledger::Key& key, std::optional<Bytes> value) {
    must(store.write({{{key, std::move(value)}}}));
  }

  // Changes the first stored value under the prefix that contains `from`.
  void replace(const ledger::Key& prefix, ByteView from, ByteView to) {
    must(store.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
      const size_t at = value.find(from);
      if (at != ByteView::npos)
        put({prefix.table, Bytes(key)}, Bytes(value).replace(at, from.size(), to));
      return at == ByteView::npos;
    }));
  }

  sim::Device boiler = enroll("boiler", sensor::kSealed);
  SensorId id = sensor_id_of(boiler.public_key());
};

TEST_F(Audit, PassesAndCounts) {
  const ledger::AuditReport report = must(audit({ledger.tip().hash, nullptr}));
  EXPECT_EQ(report.height, Height{4});
  EXPECT_EQ(report.transactions, 5);
  EXPECT_EQ(report.refused_transactions, 1);
  EXPECT_EQ(report.sensors, 2);
  EXPECT_EQ(report.readings, 301);
}

TEST_F(Audit, NamesTheBlockOfAReadingAlteredInTheIndex) {
  replace(ledger::keys::page(1), "second", "forged");
  EXPECT_THAT(error_of(audit()),
              HasSubstr("block 3: the stored reading 301 of group1/boiler differs"));
}

TEST_F(Audit, NamesTheBlockOfAReadingDroppedFromTheIndex) {
  put(ledger::keys::bucket(0, 0), std::nullopt);
  EXPECT_THAT(error_of(audit()), HasSubstr("block 2: the stored reading 1 "));
}

TEST_F(Audit, NoticesALinkThatHidesReadingsFromAQueryByTime) {
  ledger::PageLink link = ledger::PageLink::read(must(must(store.get(ledger::keys::bucket(0, 0)))));
  link.latest -= 1ms;
  Bytes bytes;
  link.append_to(bytes);
  put(ledger::keys::bucket(0, 0), bytes);
  EXPECT_THAT(error_of(audit()), HasSubstr("links between the readings of group1/boiler"));
}

TEST_F(Audit, PassesWithBlocksAboveTheCheckpoint) {
  commit({network.readings(sign(boiler, 690))});
  EXPECT_EQ(must(audit()).readings, 991);
}

TEST_F(Audit, NoticesAnAlteredSensorRecord) {
  replace(ledger::keys::sensors(), "pump", "pomp");
  EXPECT_THAT(error_of(audit()), HasSubstr("block 4: the stored record of group1/pump"));
}

TEST_F(Audit, NoticesASensorRecordPlantedUnderAnotherKey) {
  put(ledger::keys::sensors(1), must(must(store.get(ledger::keys::sensors(0)))));
  EXPECT_THAT(error_of(audit()), HasSubstr("sensors under key 7300000001 are damaged"));
}

TEST_F(Audit, NoticesATransactionIndexedAtAnotherPlace) {
  pb::TransactionPlace place;
  place.set_height(4);
  put(ledger::keys::transaction(must(ledger.chain().block_at({2})).transactions.front()->id()),
      place.SerializeAsString());
  EXPECT_THAT(error_of(audit()), HasSubstr("block 2: the stored index"));
}

TEST_F(Audit, NoticesAnAlteredChainKey) {
  put(ledger::keys::milestone(id, 256), Bytes(32, 'x'));
  EXPECT_THAT(error_of(audit()), HasSubstr("stored key of group1/boiler at index 256"));
}

TEST_F(Audit, NoticesAnAlteredOutcome) {
  put(ledger::keys::outcome({3}), must(must(store.get(ledger::keys::outcome({2})))));
  EXPECT_THAT(error_of(audit()), HasSubstr("block 3: its stored outcome"));
}

TEST_F(Audit, NamesAMissingBlock) {
  put(ledger::keys::block({3}), std::nullopt);
  EXPECT_THAT(error_of(audit()), HasSubstr("block 3: it is not in the data folder"));
}

TEST_F(Audit, RewritingABlockTakesAnOrderersKeyAndStillBreaksTheNext) {
  const ledger::Tip below =
      must(network.genesis().tip.extend(must(ledger.chain().bytes_at({1})))).tip;
  const Bytes same = must(ledger.chain().block_at({2})).transactions.front()->bytes();
  ledger::Tip later = below;
  later.time += 1ms;
  put(ledger::keys::block({2}), network.block(later, {same}));
  EXPECT_THAT(error_of(audit()),
              HasSubstr("block 3: its previous hash is not the hash of block 2"));
}

TEST_F(Audit, ExpectedHeadShowsACutOffTail) {
  must(store.sync());
  enroll("last");
  const Digest head = ledger.tip().hash;
  store.cut_power();
  EXPECT_TRUE(audit());
  EXPECT_THAT(error_of(audit({head, nullptr})), HasSubstr("the ledger ends at block 4"));
}

}  // namespace
}  // namespace bbox::test

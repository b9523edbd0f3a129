#include "ledger/blocks/block.h"

#include "core/crypto/sha256.h"
#include "ledger/blocks/merkle.h"
#include "tests/support/test_ledger.h"

namespace bbox::test {
namespace {

using Blocks = LedgerTest;

TEST(Merkle, GivesTheRootsOfCertificateTransparency) {
  std::vector<Bytes> leaves;
  for (const char* hex : {"", "00", "10", "2021", "3031", "40414243", "5051525354555657",
                          "606162636465666768696a6b6c6d6e6f"}) {
    leaves.push_back(must(from_hex(hex)));
  }
  const std::vector<ByteView> views(leaves.begin(), leaves.end());
  const auto root = [&](size_t count) {
    return ledger::merkle_root(std::span(views).first(count)).hex();
  };
  EXPECT_EQ(root(1), "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d");
  EXPECT_EQ(root(3), "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77");
  EXPECT_EQ(root(5), "4e3bbb1f7b478dcfe71fb631631519a3bca12c9aefca1612bfce4c13a86264d4");
  EXPECT_EQ(root(8), "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328");
}

TEST_F(Blocks, EveryChangedByteIsNoticed) {
  sim::Device boiler = enroll("boiler");
  const Bytes block = network.block(ledger.tip(), {network.readings(sign(boiler, 2))});
  ASSERT_TRUE(ledger.tip().extend(share(block)));
  for (size_t i = 0; i < block.size(); ++i) {
    Bytes changed = block;
    changed[i] ^= 1;
    EXPECT_THAT(error_of(ledger.tip().extend(share(changed))), ::testing::StartsWith("block 2: "))
        << "byte " << i;
  }
  EXPECT_THAT(error_of(ledger.tip().extend(share(block + "\x78\x01"))), HasSubstr("bytes outside"));
}

TEST_F(Blocks, MustFollowTheTipAndBeSignedByAnOrderer) {
  enroll("boiler");
  const auto problem = [&](const std::function<void(ledger::Tip&)>& change,
                           const std::string& signer = "orderer1") {
    ledger::Tip other = ledger.tip();
    change(other);
    return error_of(
        ledger.tip().extend(share(network.block(other, {"x"}, ledger::BlockType::data, signer))));
  };
  EXPECT_THAT(problem([](auto& tip) { tip.height = {7}; }), HasSubstr("says height 8"));
  EXPECT_THAT(problem([](auto& tip) { tip.hash = {}; }), HasSubstr("previous hash"));
  EXPECT_EQ(problem([](auto& tip) { tip.time -= 1h; }), "no error");
  EXPECT_THAT(problem([](auto& tip) { tip.config_height = {1}; }),
              HasSubstr("names the configuration"));
  EXPECT_THAT(problem([](auto& /*tip*/) {}, "group1-peer1"), HasSubstr("not a voting orderer"));
  EXPECT_THAT(problem([](auto& /*tip*/) {}, "stranger"), HasSubstr("not a voting orderer"));
}

TEST(BlocksUnderTheFirstRules, TimeNeverGoesBack) {
  const TestNetwork network(Shape{.rules = msp::kFirstRules});
  ledger::Tip earlier = network.genesis().tip;
  earlier.time -= 1h;
  EXPECT_THAT(error_of(network.genesis().tip.extend(share(network.block(earlier, {"x"})))),
              HasSubstr("its time is before"));
}

TEST_F(Blocks, NewerFormatsAreRefusedByName) {
  pb::Block block = must(decode<pb::Block>(*network.genesis().bytes));
  pb::BlockHeader header = must(decode<pb::BlockHeader>(block.header()));
  header.set_version(3);
  block.set_header(header.SerializeAsString());
  EXPECT_THAT(error_of(ledger::Genesis::parse(block.SerializeAsString())),
              HasSubstr("the block has format version 3, newer than version 2"));

  pb::Payload payload;
  payload.set_version(3);
  pb::Transaction transaction;
  transaction.set_payload(payload.SerializeAsString());
  EXPECT_THAT(ledger::Transaction::parse(transaction.SerializeAsString()).error().detail,
              HasSubstr("the transaction has format version 3"));
}

TEST_F(Blocks, PaddingIsRefusedBeforeItIsParsed) {
  EXPECT_THAT(
      error_of(ledger.tip().extend(share(network.block(ledger.tip(), std::vector<Bytes>(1'000))))),
      HasSubstr("it is not a block"));

  const Bytes sound = network.enrolment("boiler", device_for("boiler"));
  const auto with_approvals = [&](int count, size_t size) {
    pb::Transaction padded = must(decode<pb::Transaction>(sound));
    for (int i = 0; i < count; ++i) padded.add_approvals()->set_key(Bytes(size, 'x'));
    return commit_one(padded.SerializeAsString());
  };
  EXPECT_EQ(with_approvals(1'000, 0), "malformed");
  EXPECT_EQ(with_approvals(1, 200'000), "malformed");
  EXPECT_EQ(with_approvals(1, 32), "valid");
}

TEST_F(Blocks, ConfigurationBlocksCanBeFollowedWithoutTheRest) {
  msp::Config next = ledger.config();
  enroll("a");
  next.block_timeout = 10ms;
  ASSERT_EQ(commit_config(network.config_update(next)), "valid");
  enroll("b");
  next = ledger.config();
  next.block_timeout = 20ms;
  ASSERT_EQ(commit_config(network.config_update(next)), "valid");
  const auto at = [&](uint64_t height) { return must(ledger.chain().bytes_at({height})); };

  const ledger::Tip& genesis = network.genesis().tip;
  const ledger::Tip first = must(genesis.skip_to_config(at(2))).tip;
  EXPECT_EQ(must(first.skip_to_config(at(4))).tip.config->block_timeout, 20ms);
  EXPECT_THAT(error_of(genesis.skip_to_config(at(4))),
              HasSubstr("names the configuration of block 2"));
  EXPECT_THAT(error_of(first.skip_to_config(at(3))), HasSubstr("no authorised configuration"));
}

TEST(ReadingColumns, ComeBackAsTheyWerePacked) {
  sim::Device plain = device_for("plain");
  sim::Device sealed = device_for("sealed", 1'000, sensor::kSealed);
  const Bytes first = plain.sign("");
  plain.sign("lost");
  const std::vector<Bytes> frames{first, altered(first, "rival"), plain.sign(Bytes(255, '\xff')),
                                  sealed.sign("21.5")};
  ledger::ReadingBatch batch{{4}, {}, {}};
  int64_t time = 5'000;
  for (const Bytes& frame : frames) batch.add(Frame(frame), from_unix_ms(time -= 1'000));

  const pb::Readings columns = batch.pack();
  const ledger::ReadingBatch unpacked = must(ledger::ReadingBatch::unpack(columns));
  ASSERT_THAT(unpacked.runs, SizeIs(2));
  EXPECT_EQ(unpacked.runs[0].anchor, Frame(frames[2]).anchor());
  ASSERT_THAT(unpacked.readings, SizeIs(frames.size()));
  for (size_t i = 0; i < frames.size(); ++i) {
    EXPECT_EQ(unpacked.readings[i].index, Frame(frames[i]).index());
    EXPECT_EQ(unpacked.readings[i].content, Frame(frames[i]).content());
    EXPECT_EQ(unpacked.readings[i].received, batch.readings[i].received);
  }
}

TEST(ReadingColumns, ThatDoNotAddUpAreRefused) {
  const Bytes frame = device_for("a", 10, sensor::kSealed).sign("21.5");
  ledger::ReadingBatch batch;
  batch.add(Frame(frame), {});
  const auto problem = [&](const std::function<void(pb::Readings&)>& change) {
    pb::Readings columns = batch.pack();
    change(columns);
    return error_of(ledger::ReadingBatch::unpack(columns));
  };
  EXPECT_THAT(problem([](auto& columns) { columns.mutable_keys()->pop_back(); }),
              HasSubstr("run columns differ"));
  EXPECT_THAT(problem([](auto& columns) { columns.set_run_lengths(0, 2); }),
              HasSubstr("reading columns differ"));
  EXPECT_THAT(problem([](auto& columns) { columns.set_run_lengths(0, UINT32_MAX); }),
              HasSubstr("more than 8192"));
  EXPECT_THAT(problem([](auto& columns) { columns.set_index_gaps(0, 1); }),
              HasSubstr("index below 1"));
  EXPECT_THAT(problem([](auto& columns) { columns.set_time_steps(0, -1); }),
              HasSubstr("impossible time"));
  EXPECT_THAT(problem([](auto& columns) { columns.clear_seals(); }),
              HasSubstr("seals column is too short"));
  EXPECT_THAT(problem([](auto& columns) { columns.mutable_payloads()->push_back('x'); }),
              HasSubstr("belong to no reading"));
}

}  // namespace
}  // namespace bbox::test

#include "ledger/blocks/genesis.h"

namespace bbox::ledger {

Result<Genesis> Genesis::make(const msp::Config& config, Timestamp time, Bytes nonce) {
  BBOX_TRY(config.validate());
  pb::Payload payload;
  *payload.mutable_config() = config.encode();
  const Bytes transaction = TransactionDraft(std::move(payload), std::move(nonce)).bytes();
  const std::array<ByteView, 1> transactions{transaction};
  return parse(
      BlockDraft({{}, {}, BlockType::config, time, {}, config.rules}, transactions).bytes());
}

Result<Genesis> Genesis::parse(Bytes bytes) {
  const Block block = BBOX_TRY(Block::parse(share(std::move(bytes))));
  if (block.header.height != Height()) return fail("it is block {}", block.header.height);
  auto config = std::make_shared<const msp::Config>(BBOX_TRY(config_in(block)));
  if (config->sequence != 0) return fail("its configuration is not the first");
  return Genesis{
      block.bytes,
      {NetworkId{block.hash.bytes}, {}, block.hash, block.header.time, std::move(config), {}}};
}

Result<Genesis> Genesis::load(const Path& file) {
  Bytes bytes = BBOX_TRY(read_file(file, 2 * kMaxTransactionSize));
  return parse(std::move(bytes))
      .within(fmt::format("cannot use {} as a genesis block", file.string()));
}

Result<msp::Config> config_in(const Block& block) {
  const auto& transaction = block.transactions.front();
  if (!transaction) return fail("{}", transaction.error().detail);
  if (block.header.type != BlockType::config || !transaction->payload().has_config())
    return fail("it holds no configuration");
  msp::Config config = BBOX_TRY(msp::Config::decode(transaction->payload().config()));
  BBOX_TRY(config.validate());
  return config;
}

}  // namespace bbox::ledger

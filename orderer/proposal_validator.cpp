#include "orderer/proposal_validator.h"

#include <unordered_set>

#include "ledger/blocks/authorise.h"
#include "ledger/blocks/check_ahead.h"

namespace bbox::orderer {
namespace {

Result<ledger::Block> parse_proposed(const SharedBytes& bytes) {
  ledger::Block block = BBOX_TRY(ledger::Block::parse(bytes));
  if (block.certificate.ByteSizeLong() != 0) return fail("it already has a certificate");
  for (const auto& transaction : block.transactions) {
    if (!transaction) return fail("{}", transaction.error().detail);
  }
  return block;
}

consensus::BlockSummary outline_of(const ledger::Block& block) {
  const ledger::Header& header = block.header;
  consensus::BlockSummary summary{header.height,
                                  block.hash,
                                  header.previous,
                                  header.time,
                                  header.type == ledger::BlockType::config,
                                  {}};
  for (const auto& transaction : block.transactions)
    summary.transactions.push_back(transaction->id());
  return summary;
}

}  // namespace

Result<consensus::BlockSummary> ProposalValidator::summarise(const SharedBytes& bytes) {
  return outline_of(BBOX_TRY(parse_proposed(bytes)));
}

Result<consensus::BlockSummary> ProposalValidator::review(
    const SharedBytes& bytes, std::span<const consensus::BlockSummary* const> undecided) {
  const ledger::Block block = BBOX_TRY(parse_proposed(bytes));
  BBOX_TRY(check_header(block, undecided.empty() ? nullptr : undecided.back()));

  size_t size = 0;
  for (const auto& transaction : block.transactions) size += transaction->bytes().size();
  if (block.transactions.size() > 1 && size > chain_.config().block_bytes)
    return fail("it holds {} bytes; the limit is {}", size, chain_.config().block_bytes);

  if (workers_ != nullptr) ledger::check_ahead(block, chain_.tip(), *workers_);
  std::unordered_set<Digest> taken;
  for (const consensus::BlockSummary* below : undecided)
    taken.insert(below->transactions.begin(), below->transactions.end());
  for (const auto& transaction : block.transactions) {
    const std::string place = "transaction " + transaction->id().hex();
    if (!taken.insert(transaction->id()).second) return fail("{} is proposed twice", place);
    BBOX_TRY(check_transaction(*transaction, block.header.type).within(place));
  }
  return outline_of(block);
}

Result<void> ProposalValidator::check_header(const ledger::Block& block,
                                             const consensus::BlockSummary* below) const {
  ledger::Tip tip = chain_.tip();
  if (below != nullptr) {
    if (below->changes_config) return fail("it follows a configuration that is not yet decided");
    tip.height = below->height;
    tip.hash = below->hash;
    tip.time = below->time;
  }
  const ledger::Header& header = block.header;
  BBOX_TRY(tip.check_link(header));
  BBOX_TRY(ledger::check_header_version(header, tip.version_for(*block.transactions.front())));
  if (!now_) return {};
  const auto tolerance = std::chrono::floor<Milliseconds>(kClockTolerance);
  // Under the first rules time never goes back, so a leader may have to repeat the last block's.
  const Timestamp floor = header.version == msp::kFirstRules ? tip.time : Timestamp();
  if (header.time < *now_ - tolerance || header.time > std::max(*now_ + tolerance, floor)) {
    return fail("its time is {}, and the network's is {}", to_rfc3339(header.time),
                to_rfc3339(*now_));
  }
  return {};
}

Result<void> ProposalValidator::check_transaction(const ledger::Transaction& transaction,
                                                  ledger::BlockType type) {
  if (transaction.payload().has_config() != (type == ledger::BlockType::config))
    return fail("configuration updates, and nothing else, go in configuration blocks");
  const auto place = chain_.find_repeat(transaction);
  if (!place) return health_ = place.error();
  if (const std::optional<ledger::Place>& earlier = *place)
    return fail("it is already in block {}", earlier->height);
  if (const auto fresh = chain_.endorsements().check_unexpired(transaction); !fresh)
    return fail("{}", fresh.error().detail);
  const auto authority = ledger::authorise(transaction, chain_.config(), chain_.tip().network);
  if (!authority) return fail("{}", authority.error().detail);
  return {};
}

SharedBytes ProposalValidator::certify(const Bytes& block, msp::View view,
                                       const msp::Signatures& votes) {
  return share(ledger::with_certificate(block, view, votes));
}

}  // namespace bbox::orderer

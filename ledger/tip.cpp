#include "ledger/tip.h"

#include "ledger/authorise.h"

namespace bbox::ledger {
namespace {

Result<void> check_link(const Tip& tip, const Header& header) {
  if (header.height != tip.height.next()) return fail("its header says height {}", header.height);
  if (header.previous != tip.hash)
    return fail("its previous hash is not the hash of block {}", tip.height);
  if (header.time < tip.time) return fail("its time is before that of block {}", tip.height);
  if (header.config_height != tip.config_height) {
    return fail("it names the configuration of block {}, but that of block {} is in force",
                header.config_height, tip.config_height);
  }
  return {};
}

// Crash-tolerant orderers do not lie, so one of them speaks for all.
Result<void> check_certificate(const Tip& tip, const Block& block) {
  if (tip.config->consensus == msp::Consensus::pbft)
    return fail("this bbox cannot check a PBFT certificate");
  if (block.certificate.votes_size() != 1)
    return fail("its certificate does not hold one signature");
  const pb::Certificate::Vote& vote = block.certificate.votes(0);
  const msp::Node* orderer = tip.config->orderer({vote.orderer()});
  if (orderer == nullptr || orderer->learner)
    return fail("its signer was not a voting orderer at that height");
  if (!msp::verify(orderer->key, tip.network, msp::Purpose::block, block.hash.view(),
                   vote.signature())) {
    return fail("its header is not what {} signed", orderer->name);
  }
  return {};
}

Result<Extension> extension_of(const Tip& tip, Block block) {
  BBOX_TRY(check_link(tip, block.header));
  BBOX_TRY(check_certificate(tip, block));

  Tip next = tip;
  next.height = block.header.height;
  next.hash = block.hash;
  next.time = block.header.time;
  if (block.header.type == BlockType::config && block.transactions.front()) {
    auto authority = authorise(*block.transactions.front(), *tip.config, tip.network);
    if (auto config = authority ? std::move(authority->next_config) : std::nullopt) {
      next.config = std::make_shared<const msp::Config>(std::move(*config));
      next.config_height = next.height;
    }
  }
  return Extension{std::move(block), std::move(next)};
}

}  // namespace

Result<Extension> Tip::extend(SharedBytes bytes) const {
  return extend(
      BBOX_TRY(Block::parse(std::move(bytes)).within(fmt::format("block {}", height.next()))));
}

Result<Extension> Tip::extend(Block block) const {
  return extension_of(*this, std::move(block)).within(fmt::format("block {}", height.next()));
}

Result<Extension> Tip::skip_to_config(SharedBytes bytes) const {
  Block block = BBOX_TRY(Block::parse(std::move(bytes)));
  if (block.header.height <= height)
    return fail("block {}: it does not follow block {}", block.header.height, height);
  Tip below = *this;
  below.height = block.header.height.previous();
  below.hash = block.header.previous;
  Extension extension = BBOX_TRY(below.extend(std::move(block)));
  if (extension.tip.config == config)
    return fail("block {}: it carries no authorised configuration", extension.tip.height);
  return extension;
}

}  // namespace bbox::ledger

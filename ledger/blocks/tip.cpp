#include "ledger/blocks/tip.h"

#include "ledger/blocks/authorise.h"

namespace bbox::ledger {
namespace {

Result<Extension> extension_of(const Tip& tip, Block block) {
  BBOX_TRY(tip.check_link(block.header));
  BBOX_TRY(tip.check_certificate(block.hash, block.certificate));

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
  BBOX_TRY(check_header_version(block.header, next.config->rules));
  return Extension{std::move(block), std::move(next)};
}

}  // namespace

uint32_t Tip::version_for(const Transaction& first) const {
  return std::max(config->rules, first.payload().config().rules());
}

Result<void> check_header_version(const Header& header, uint32_t due) {
  if (header.version == due) return {};
  return fail("its header has version {}, and must have version {}", header.version, due);
}

Result<void> Tip::check_link(const Header& header) const {
  if (header.height != height.next()) return fail("its header says height {}", header.height);
  if (header.previous != hash) return fail("its previous hash is not the hash of block {}", height);
  // Under later rules, a time that was wrong once binds no other.
  if (header.version == msp::kFirstRules && header.time < time)
    return fail("its time is before that of block {}", height);
  if (header.config_height != config_height) {
    return fail("it names the configuration of block {}, but that of block {} is in force",
                header.config_height, config_height);
  }
  return {};
}

// Crash-tolerant orderers do not lie, so one of them speaks for all. Under PBFT it takes a quorum.
// Nothing may be there that need not be, since no hash covers a certificate.
Result<void> Tip::check_certificate(const Digest& block, const pb::Certificate& certificate) const {
  const bool pbft = config->consensus == msp::Consensus::pbft;
  const size_t needed = pbft ? msp::quorum_of(*config) : 1;
  if (std::cmp_not_equal(certificate.votes_size(), needed)) {
    return fail("its certificate holds {} signatures, and must hold {}", certificate.votes_size(),
                needed);
  }
  if (!pbft && certificate.view() != 0) return fail("its certificate names a view");

  const msp::Purpose purpose = pbft ? msp::Purpose::commit : msp::Purpose::block;
  const Bytes subject = pbft ? msp::commit_subject({certificate.view()}, block) : block.copy();
  NodeId previous;
  for (const pb::Certificate::Vote& vote : certificate.votes()) {
    const msp::Node* orderer = config->orderer({vote.orderer()});
    if (orderer == nullptr || orderer->learner)
      return fail("its signer was not a voting orderer at that height");
    if (orderer->id <= std::exchange(previous, orderer->id))
      return fail("its certificate has {} twice, or out of order", orderer->name);
    if (!msp::verify(orderer->key, network, purpose, subject, vote.signature()))
      return fail("its header is not what {} signed", orderer->name);
  }
  return {};
}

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

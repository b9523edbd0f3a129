#include "ledger/store/snapshot_endorsements.h"

#include <set>

#include "ledger/blocks/authorise.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

// One group alone must not be able to speak for the sensors of the others.
bool are_enough(const std::set<NodeId>& peers, const msp::Config& config) {
  std::map<std::string_view, std::pair<size_t, size_t>> groups;  // claimants, peers
  for (const msp::Node& node : config.nodes) {
    if (node.role() != msp::Role::peer) continue;
    groups[node.group].first += peers.count(node.id);
    ++groups[node.group].second;
  }
  const auto agreeing = std::ranges::count_if(
      groups, [](const auto& group) { return 2 * group.second.first > group.second.second; });
  return 2 * agreeing > std::ssize(groups);
}

std::optional<pb::SnapshotClaim> first_claim_in(ByteView stored_proof) {
  const auto proof = decode<pb::SnapshotProof>(stored_proof);
  if (!proof || proof->transactions().empty()) return std::nullopt;
  const auto transaction = Transaction::parse(proof->transactions(0));
  return transaction ? claim_in(transaction->payload()) : std::nullopt;
}

}  // namespace

bool claim_the_same(const pb::SnapshotClaim& one, const pb::SnapshotClaim& other) {
  return one.height() == other.height() && one.block_hash() == other.block_hash() &&
         one.digest() == other.digest() && one.size() == other.size();
}

Result<pb::SnapshotClaim> check_proof(const pb::SnapshotProof& proof, const Tip& tip) {
  std::set<NodeId> peers;
  pb::SnapshotClaim agreed;
  for (const Bytes& bytes : proof.transactions()) {
    const auto transaction = Transaction::parse(bytes);
    const auto claim = transaction ? claim_in(transaction->payload()) : std::nullopt;
    if (!claim || (!peers.empty() && !claim_the_same(*claim, agreed)) ||
        !peers.insert({claim->peer()}).second)
      return fail("its proof is malformed");
    if (const auto authority = authorise(*transaction, *tip.config, tip.network); !authority)
      return fail("{}", authority.error().detail);
    agreed = *claim;
  }
  if (!are_enough(peers, *tip.config)) return fail("too few peers have endorsed it");
  agreed.clear_peer();
  return agreed;
}

Result<std::optional<pb::SnapshotClaim>> endorsed_at(const Store& store, Height height) {
  const std::optional<Bytes> proof = BBOX_TRY(store.get(keys::proof(height)));
  return proof ? first_claim_in(*proof) : std::nullopt;
}

Result<SnapshotEndorsements> SnapshotEndorsements::load(const Store& store) {
  SnapshotEndorsements loaded;
  BBOX_TRY(store.scan(keys::claims(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    const auto transaction = Transaction::parse(Bytes(value));
    const auto claim = transaction ? claim_in(transaction->payload()) : std::nullopt;
    if (!claim) return damaged_record(key);
    loaded.claims_.emplace(NodeId{claim->peer()}, Claim{*claim, *transaction});
    return true;
  }));
  BBOX_TRY(store.scan(keys::proofs(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    const auto claim = first_claim_in(value);
    if (!claim) return damaged_record(key);
    loaded.endorsed_ = *claim;
    return true;
  }));
  return loaded;
}

void SnapshotEndorsements::apply(const Block& block, const Tip& below, Batch& batch) {
  if (block.header.type != BlockType::data) return;
  for (const auto& transaction : block.transactions) {
    if (!transaction || transaction->payload().snapshot().empty()) continue;
    const auto claim = claim_in(transaction->payload());
    if (!claim || claim->height() > below.height.value) continue;
    const NodeId peer{claim->peer()};
    if (claim->height() <= claimed_by(peer).value ||
        !authorise(*transaction, *below.config, below.network))
      continue;
    claims_.insert_or_assign(peer, Claim{*claim, *transaction});
    batch.put(keys::claim(peer), transaction->bytes());
    if (claim->height() > endorsed_.height()) tally(*claim, below, batch);
  }
}

// A peer's key may have changed since its claim, so the signatures are checked again at the end.
void SnapshotEndorsements::tally(const pb::SnapshotClaim& claim, const Tip& tip, Batch& batch) {
  std::set<NodeId> peers;
  for (const auto& [peer, latest] : claims_) {
    if (claim_the_same(latest.claim, claim)) peers.insert(peer);
  }
  if (!are_enough(peers, *tip.config)) return;
  std::erase_if(peers, [&](NodeId peer) {
    return !authorise(claims_.at(peer).transaction, *tip.config, tip.network);
  });
  if (!are_enough(peers, *tip.config)) return;
  pb::SnapshotProof proof;
  proof.set_config(tip.config->sequence);
  for (const NodeId peer : peers) proof.add_transactions(claims_.at(peer).transaction.bytes());
  batch.put(keys::proof({claim.height()}), proof.SerializeAsString());
  endorsed_ = claim;
}

Height SnapshotEndorsements::claimed_by(NodeId peer) const {
  const auto found = claims_.find(peer);
  return {found == claims_.end() ? 0 : found->second.claim.height()};
}

Result<void, Refusal> SnapshotEndorsements::check_unexpired(const Transaction& transaction) const {
  const pb::Payload& payload = transaction.payload();
  if (is_never_deleted(transaction)) return {};
  const uint64_t height = payload.has_readings()
                              ? payload.made_at()
                              : claim_in(payload).value_or(pb::SnapshotClaim()).height();
  if (height >= endorsed_.height()) return {};
  return refuse(pb::STALE, "it has expired: it is from before the snapshot at block {}",
                endorsed_.height());
}

}  // namespace bbox::ledger

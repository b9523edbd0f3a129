#include "ledger/audit/receipt.h"

#include <ranges>

#include "core/crypto/sha256.h"

namespace bbox::ledger {
namespace {

Result<Inclusion> inclusion_of(const Block& block, size_t position) {
  const auto message = decode<pb::Block>(*block.bytes);
  if (!message || position >= block.transactions.size())
    return fail("block {}: it lacks a transaction that the index names", block.header.height);
  const std::vector<ByteView> leaves(message->transactions().begin(),
                                     message->transactions().end());
  return Inclusion{Bytes(leaves[position]), merkle_path(leaves, position), message->header(),
                   block.certificate};
}

// Null if the transaction brings in no such chain.
const pb::Enrolment* enrolment_in(const Transaction& transaction, const SensorId& id) {
  const pb::SensorChanges& changes = transaction.payload().sensors();
  const auto is_it = [&](const pb::Enrolment& it) {
    return it.public_key().starts_with(id.view());
  };
  if (changes.has_renew()) return is_it(changes.renew()) ? &changes.renew() : nullptr;
  const auto found = std::ranges::find_if(changes.enrol().sensors(), is_it);
  return found == changes.enrol().sensors().end() ? nullptr : &*found;
}

Result<Inclusion> find_enrolment(const Ledger& ledger, const Sensor& chain) {
  const Block block = BBOX_TRY(ledger.chain().block_at(chain.enrolled_in));
  const pb::BlockOutcome outcome = BBOX_TRY(ledger.outcome_at(chain.enrolled_in));
  size_t position = 0;
  for (const pb::TransactionOutcome& result : outcome.transactions()) {
    const auto& transaction = block.transactions.at(position);
    if (result.reason() == pb::VALID && enrolment_in(*transaction, chain.id()) != nullptr) break;
    ++position;
  }
  return inclusion_of(block, position);
}

Result<uint64_t> position_in(const ReadingBatch& batch, const Sensor& chain,
                             const Version& version) {
  for (const Run& run : batch.runs) {
    for (size_t i = run.first; i < run.end && run.sensor == chain.id(); ++i) {
      const Reading& reading = batch.readings[i];
      if (reading.index == version.index() && reading.content == content_of(version)) return i;
    }
  }
  return fail("block {}: it lacks a reading that the index names", version.height());
}

// A transaction that is in a certified block, and has the signatures that it needs.
struct Included {
  Transaction transaction;
  Header header;
  const Tip* tip;  // of the configuration in force
  Authority authority;
};

Result<Included> check_inclusion(const Inclusion& inclusion, std::span<const Tip> configs) {
  const Header header =
      BBOX_TRY(Header::parse(inclusion.header, merkle_root(inclusion.transaction, inclusion.path)));
  const auto above = std::ranges::lower_bound(configs, header.height, {}, &Tip::height);
  if (above == configs.begin() || std::prev(above)->config_height != header.config_height ||
      header.type != BlockType::data)
    return fail("the receipt lacks the configuration under which it was made");
  const Tip& tip = *std::prev(above);
  BBOX_TRY(tip.check_certificate(sha256({inclusion.header}), inclusion.certificate));
  const auto transaction = Transaction::parse(inclusion.transaction);
  auto authority =
      transaction ? authorise(*transaction, *tip.config, tip.network) : transaction.error();
  if (!authority) return fail("{}", authority.error().detail);
  return Included{*transaction, header, &tip, *std::move(authority)};
}

// From the chain that signed the run, back through its renewals.
Result<void> trace_enrolments(const Receipt& receipt, std::span<const Tip> configs, const Run& run,
                              ReceiptFacts& facts) {
  std::optional<SensorId> wanted = run.sensor;
  Height above = facts.header.height;
  for (const Inclusion& inclusion : std::views::reverse(receipt.enrolments)) {
    const Included included =
        BBOX_TRY(check_inclusion(inclusion, configs).within("the enrolment's block"));
    const pb::Enrolment* enrolment = wanted ? enrolment_in(included.transaction, *wanted) : nullptr;
    if (enrolment == nullptr ||
        included.header.height > std::exchange(above, included.header.height))
      return fail("an enrolment in the receipt is not that of its sensor");
    const pb::SensorChanges& changes = included.transaction.payload().sensors();
    if (&inclusion == &receipt.enrolments.back()) {
      const Sensor chain = Sensor::from(*enrolment);
      if (chain.flags != run.flags || run.anchor.index > chain.last_index())
        return fail("the reading does not fit its sensor's enrolment");
      facts.sensor = chain.name;
      facts.public_key = chain.public_key;
      facts.enrolled_by = changes.group();
      facts.enrolled_in = included.header.height;
    } else if (enrolment->name() != facts.sensor) {
      return fail("a renewal in the receipt changes its sensor's name");
    } else {
      facts.index += enrolment->length();
    }
    wanted = changes.has_renew() ? SensorId::from(changes.sensor()) : std::nullopt;
  }
  return wanted ? fail("the receipt lacks an enrolment of its sensor") : Result<void>();
}

Result<void> check_seal(const Receipt& receipt, const Run& run, const Reading& reading,
                        ReceiptFacts& facts) {
  if (!receipt.next_key) return {};
  const Anchor next{reading.index + 1, *receipt.next_key};
  if (!facts.sealed || !on_one_chain(next, run.anchor))
    return fail("the next key in the receipt is not that of the reading");
  facts.seal = seal_matches(run.sensor, run.flags, reading.index, reading.content, next.key)
                   ? Seal::matches
                   : Seal::broken;
  return {};
}

Result<void> check_claim(const Receipt& receipt, const StatusClaim& claim, const Tip& tip,
                         ReceiptFacts& facts) {
  if (claim.height < std::max(facts.header.height, tip.height) ||
      (claim.status == Status::forged) != (facts.seal == Seal::broken) ||
      (claim.status == Status::confirmed && facts.seal != Seal::matches))
    return fail("the status in the receipt does not fit its reading");
  std::map<std::string, size_t> signers;  // by group
  NodeId last;
  for (const auto& [id, signature] : receipt.attestations) {
    const msp::Node* peer = tip.config->peer(id);
    if (peer == nullptr || id <= std::exchange(last, id) ||
        !msp::verify(peer->key, tip.network, msp::Purpose::status, facts.subject, signature))
      return fail("a peer's signature on the status in the receipt does not verify");
    facts.attested_by.push_back(peer->name);
    ++signers[peer->group];
  }
  const auto agrees = [&](const std::string& group) {
    return signers[group] >= tip.config->majority_of(group);
  };
  // Any group can get a reading into a block, so the one that enrolled the sensor must agree too.
  facts.confirmed = claim.status == Status::confirmed && facts.header.version >= msp::kProofRules &&
                    agrees(facts.group) && agrees(facts.enrolled_by);
  return {};
}

}  // namespace

Result<Receipt> Receipt::gather(const Ledger& ledger, const Sensor& chain, const Version& version,
                                std::optional<StatusClaim> claim) {
  const Block block = BBOX_TRY(ledger.chain().block_at({version.height()}));
  Receipt receipt;
  receipt.readings = BBOX_TRY(inclusion_of(block, version.transaction()));
  const auto& transaction = block.transactions[version.transaction()];
  if (!transaction) return fail("block {}: {}", version.height(), transaction.error().detail);
  receipt.position = BBOX_TRY(position_in(transaction->readings(), chain, version));
  for (uint64_t sequence = 1;; ++sequence) {
    const std::optional<Height> height = BBOX_TRY(ledger.chain().find_config(sequence));
    if (!height || *height > (claim ? claim->height : block.header.config_height)) break;
    receipt.config_blocks.push_back(*BBOX_TRY(ledger.chain().bytes_at(*height)));
  }
  for (const Sensor* earlier : ledger.registry().chains_of(chain))
    receipt.enrolments.push_back(BBOX_TRY(find_enrolment(ledger, *earlier)));
  if (const uint32_t next = version.index() + 1; chain.sealed() && next <= chain.newest.index)
    receipt.next_key = BBOX_TRY(ledger.history().key_near(chain, next)).at(next).key;
  receipt.claim = std::move(claim);
  return receipt;
}

Result<ReceiptFacts> examine(const Receipt& receipt, const Genesis& genesis) {
  std::vector<Tip> configs{genesis.tip};
  for (const Bytes& block : receipt.config_blocks)
    configs.push_back(BBOX_TRY(configs.back().skip_to_config(share(block))).tip);
  const Included included =
      BBOX_TRY(check_inclusion(receipt.readings, configs).within("the reading's block"));
  if (!receipt.claim && included.tip != &configs.back())
    return fail("the receipt has a configuration that comes after its reading");
  const ReadingBatch& batch = included.transaction.readings();
  const auto run = std::ranges::upper_bound(batch.runs, receipt.position, {}, &Run::end);
  if (run == batch.runs.end()) return fail("its transaction has no reading {}", receipt.position);
  const Reading& reading = batch.readings[receipt.position];
  const msp::Config& config = *included.tip->config;

  ReceiptFacts facts;
  facts.index = reading.index;
  facts.payload = reading.content.payload;
  facts.encrypted = (run->flags & sensor::kEncrypted) != 0;
  facts.sealed = (run->flags & sensor::kSealed) != 0;
  facts.keyed = sensor::is_keyed(run->flags);
  facts.received = reading.received;
  facts.group = config.peer(batch.proposer)->group;
  facts.header = included.header;
  facts.block = sha256({receipt.readings.header});
  facts.config_sequence = config.sequence;
  facts.key = run->anchor;
  for (const pb::Statement& statement : included.authority.witnesses) {
    if (!bit_at(statement.heard(), receipt.position)) continue;
    facts.witnesses.push_back(config.peer({statement.peer()})->name);
    facts.late = facts.late && bit_at(statement.late(), receipt.position);
  }
  if (facts.witnesses.empty()) return fail("no peer has signed for having heard the reading");
  BBOX_TRY(trace_enrolments(receipt, configs, *run, facts));
  BBOX_TRY(check_seal(receipt, *run, reading, facts));
  facts.version = digest_of(reading.content);
  if (!receipt.claim) return facts;
  facts.claim = receipt.claim;
  facts.subject = receipt.claim->subject({run->sensor, facts.sensor, facts.index,
                                          facts.header.height, reading.received, reading.content});
  BBOX_TRY(check_claim(receipt, *receipt.claim, configs.back(), facts));
  return facts;
}

Result<ReceiptFacts> verify(const Receipt& receipt, const Genesis& genesis) {
  ReceiptFacts facts = BBOX_TRY(examine(receipt, genesis));
  if (!on_one_chain(facts.key, {0, facts.public_key}))
    return fail("the reading's key is not on its sensor's chain");
  return facts;
}

}  // namespace bbox::ledger

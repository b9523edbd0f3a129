#include "tests/support/seeded_ledger.h"

#include "core/crypto/sha256.h"
#include "ledger/blocks/statement.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

// Field 15, a number, which no schema has.
const Bytes kUnknownField = "\x78\x01";

}  // namespace

SeededLedger::SeededLedger(uint64_t seed, const Shape& shape)
    : random_(seed), network_(shape), tip_(network_.genesis().tip) {}

ledger::Extension SeededLedger::next() {
  std::vector<Bytes> transactions;
  ledger::BlockType type = ledger::BlockType::data;
  if (random_.chance(0.02)) {
    msp::Config config = *tip_.config;
    config.block_timeout += 1ms;
    transactions.push_back(
        network_.config_update(config, {random_.chance(0.8) ? "msp" : "group1"}));
    type = ledger::BlockType::config;
  } else {
    for (uint64_t count = 1 + random_.below(3); count > 0; --count)
      transactions.push_back(transactions_.emplace_back(transaction()));
  }
  ledger::Tip below = tip_;
  if (tip_.config->rules > msp::kFirstRules && random_.chance(0.05)) below.time -= 1h;
  Bytes block = network_.block(below, transactions, type);
  if (random_.chance(0.08)) block = oddly_encoded(block);
  ledger::Extension extension = must(tip_.extend(share(std::move(block))));
  tip_ = extension.tip;
  return extension;
}

// Either the header has more than it needs, or the block's fields are in another order.
Bytes SeededLedger::oddly_encoded(const Bytes& block) {
  pb::Block fields = must(decode<pb::Block>(block));
  if (random_.chance(0.5)) {
    *fields.mutable_header() += kUnknownField;
    fields.mutable_certificate()->mutable_votes(0)->set_signature(
        network_.identity("orderer1").sign(msp::Purpose::block, sha256({fields.header()}).view()));
    return fields.SerializeAsString();
  }
  pb::Block certificate;
  certificate.mutable_certificate()->Swap(fields.mutable_certificate());
  fields.clear_certificate();
  return certificate.SerializeAsString() + fields.SerializeAsString();
}

Bytes SeededLedger::enrolment() {
  const bool first_rules = tip_.config->rules == msp::kFirstRules;
  const std::array<uint8_t, 3> kinds{0, sensor::kSealed,
                                     first_rules ? sensor::kSealed : sensor::kKeyed};
  const std::string name = fmt::format("sensor{}", sources_.size());
  sources_.push_back({device_for(name, 4'000, kinds.at(random_.below(kinds.size()))), {}});
  // One that is never enrolled.
  if (random_.chance(0.1)) return "garbage";
  return network_.enrolment(name, sources_.back().device);
}

std::vector<Bytes> SeededLedger::some_frames(Source& source) {
  std::vector<Bytes> chosen;
  for (uint64_t count = random_.below(random_.chance(0.05) ? 300 : 4);
       count > 0 && source.frames.size() < 3'900; --count) {
    source.frames.push_back(source.device.sign(random_.bytes(random_.below(12))));
    if (random_.chance(0.85)) chosen.push_back(source.frames.back());
  }
  while (!source.frames.empty() && random_.chance(0.3)) {
    const size_t back =
        random_.below(std::min<size_t>(source.frames.size(), random_.chance(0.7) ? 3 : 600));
    const Bytes& old = source.frames[source.frames.size() - 1 - back];
    const Frame frame(old);
    Content content = frame.content();
    const Bytes seal = random_.bytes(content.seal.size());
    if (random_.chance(0.2)) content.payload = "forged";
    if (random_.chance(0.2)) content.seal = seal;
    chosen.push_back(make_frame(frame.sensor(), frame.flags(), frame.anchor(), content));
    if (random_.chance(0.3)) chosen.push_back(old);
  }
  std::ranges::stable_sort(chosen, {}, [](const Bytes& frame) { return Frame(frame).index(); });
  return chosen;
}

Bytes SeededLedger::transaction() {
  if (sources_.empty() || (sources_.size() < 80 && random_.chance(0.15))) return enrolment();
  if (random_.chance(0.02)) return transactions_[random_.below(transactions_.size())];
  if (random_.chance(0.02)) return random_.bytes(1 + random_.below(40));

  std::vector<std::vector<Bytes>> runs;
  for (Source& source : sources_) {
    if (auto frames = random_.chance(0.5) ? some_frames(source) : std::vector<Bytes>();
        !frames.empty())
      runs.push_back(std::move(frames));
  }
  if (runs.empty()) return enrolment();
  if (random_.chance(0.9))
    std::ranges::sort(runs, {}, [](const auto& frames) { return Frame(frames.front()).sensor(); });
  ledger::ReadingBatch batch{network_.id("group1-peer1"), {}, {}};
  for (const std::vector<Bytes>& frames : runs) {
    for (const Bytes& frame : frames)
      batch.add(Frame(frame), tip_.time - Milliseconds(random_.below(5'000)));
  }
  ledger::Run& victim = batch.runs[random_.below(batch.runs.size())];
  if (random_.chance(0.03)) victim.anchor.key = ChainKey::read(random_.bytes(ChainKey::kSize));
  if (random_.chance(0.02)) victim.anchor.index += 1 << random_.below(31);
  if (random_.chance(0.02)) victim.flags ^= sensor::kEncrypted;
  if (random_.chance(0.02))
    batch.runs.push_back(
        {victim.sensor, victim.flags, victim.anchor, batch.readings.size(), batch.readings.size()});
  return endorsed(batch);
}

Bytes SeededLedger::endorsed(const ledger::ReadingBatch& batch) {
  pb::Payload payload;
  payload.set_version(tip_.config->rules);
  payload.set_nonce(random_.bytes(ledger::kNonceSize));
  *payload.mutable_readings() = batch.pack();
  pb::Transaction envelope;
  envelope.set_payload((random_.chance(0.03) ? kUnknownField : "") + payload.SerializeAsString());
  const Digest id = sha256({envelope.payload()});
  for (uint64_t peer = 1, peers = random_.chance(0.03) ? 1 : 2 + random_.below(2); peer <= peers;
       ++peer) {
    const std::string name = fmt::format("group1-peer{}", peer);
    pb::Statement statement;
    statement.set_peer(network_.id(name).value);
    for (size_t i = 0; i < batch.readings.size(); ++i) {
      ledger::Testimony testimony;
      if (random_.chance(0.8))
        testimony.heard = static_cast<ledger::Timing>(random_.chance(0.9) ? 0 : random_.below(3));
      if (random_.chance(0.2)) testimony.stance = static_cast<ledger::Stance>(random_.below(4));
      ledger::add_testimony(testimony, i, tip_.config->rules > msp::kFirstRules, statement);
    }
    *envelope.add_endorsements() = ledger::endorse(network_.identity(name), id, statement);
  }
  return (random_.chance(0.03) ? kUnknownField : "") + envelope.SerializeAsString();
}

std::vector<std::string> all_versions_in(const ledger::Ledger& ledger) {
  std::vector<std::string> lines;
  for (size_t number = 0; number < ledger.registry().chains(); ++number) {
    const ledger::Sensor& sensor = ledger.registry().at(number);
    for (std::optional<uint32_t> after = 0; after;) {
      const ledger::ReadingPage page = must(ledger.history().read(sensor, {*after, 300, true}));
      for (const ledger::Judged& item : page.items) {
        lines.push_back(fmt::format("{} {} {} {}", sensor.name, item.version.index(),
                                    name_of(item.status),
                                    to_hex(item.version.SerializeAsString())));
      }
      after = page.next;
    }
  }
  return lines;
}

}  // namespace bbox::test

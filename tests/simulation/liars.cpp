#include "tests/simulation/liars.h"

#include "core/crypto/sha256.h"
#include "tests/support/fixtures.h"

namespace bbox::test {

namespace pbft = consensus::pbft;

void Liars::corrupt(const std::string& orderer, std::set<Lie> lies) {
  cluster_.excused.insert(orderer);
  if (lies.contains(Lie::twin)) {
    // With a copy of its disk, or it would abstain as one that has lost it.
    const std::string twin = orderer + "-twin";
    cluster_.start(twin, msp::Role::orderer, orderer);
    cluster_.kill(twin);
    cluster_.disk(twin) = cluster_.disk(orderer);
    cluster_.start(twin);
    cluster_.excused.insert(twin);
    lies_[twin] = lies;
  }
  lies_[orderer] = std::move(lies);
}

size_t Liars::among(const msp::Config& config) const {
  return std::ranges::count_if(msp::voters_of(config),
                               [&](const msp::Node* voter) { return include(voter->name); });
}

bool Liars::tells(const std::string& node, Lie lie) const {
  const auto found = lies_.find(node);
  return found != lies_.end() && found->second.contains(lie);
}

bool Liars::deceives(const std::string& from, const std::string& to) const {
  const auto spell = static_cast<uint64_t>(cluster_.elapsed() / 3s);
  return sha256({from, to, big_endian(spell), cluster_.network().genesis().tip.hash.view()})
                 .bytes[0] %
             2 ==
         0;
}

Liars::Committee Liars::committee_at(const std::string& node) const {
  const ledger::Tip& tip = cluster_.chain(node).tip();
  return {*tip.config, tip.config_height, tip.network};
}

Bytes Liars::sign(const std::string& node, const pbft::Claim& claim) {
  Bytes& signature = signatures_[{node, claim.purpose, claim.subject}];
  if (signature.empty())
    signature =
        cluster_.network().identity(cluster_.key_name(node)).sign(claim.purpose, claim.subject);
  return signature;
}

bool Liars::handle(const std::string& from, const std::string& to, pb::Message& message) {
  if (message.has_submit() && tells(to, Lie::censor)) return false;
  if (!include(from)) return true;
  if (tells(from, Lie::stay_silent) && deceives(to, from)) return false;
  if (!message.has_consensus())
    return !tells(from, Lie::in_state_transfer) || in_state_transfer(from, message);

  pb::PbftMessage inner = must(decode<pb::PbftMessage>(message.consensus()));
  if (!in_consensus(from, to, inner)) return false;
  message.set_consensus(inner.SerializeAsString());
  return true;
}

bool Liars::in_consensus(const std::string& from, const std::string& to, pb::PbftMessage& message) {
  Random& random = cluster_.random();
  // It may have moved on to the next configuration in the very step that sent this.
  if (message.era() != cluster_.chain(from).config().sequence) return true;
  if (message.has_pre_prepare()) {
    if (tells(from, Lie::propose_invalid) &&
        message.pre_prepare().proposal().ballot().height() % 3 == 0) {
      replace_block(from, to, true, message);
    } else if (tells(from, Lie::equivocate) && deceives(from, to)) {
      replace_block(from, to, false, message);
    } else if (tells(from, Lie::equivocate)) {
      back(to, message.era(), committee_at(from), pbft::parse(message.pre_prepare().proposal()));
    }
  } else if (message.has_view_change() && tells(from, Lie::in_view_change)) {
    falsify_request(from, *message.mutable_view_change());
  } else if (message.has_new_view() && tells(from, Lie::in_view_change) && random.chance(0.5)) {
    falsify_announcement(from, *message.mutable_new_view());
  } else if (message.has_block()) {
    return !tells(from, Lie::in_view_change);
  } else if (message.has_heartbeat()) {
    auto& heartbeat = *message.mutable_heartbeat();
    if (tells(from, Lie::in_view_change) && deceives(from, to))
      heartbeat.set_wish(heartbeat.view() + (uint64_t{1} << random.below(63)));
    if (tells(from, Lie::in_state_transfer)) heartbeat.set_ledger(heartbeat.ledger() + 1'000);
  }
  return true;
}

// A rival differs in its time alone, so that it is as valid as the original.
void Liars::replace_block(const std::string& from, const std::string& to, bool invalid,
                          pb::PbftMessage& message) {
  const ledger::Block original = must(ledger::Block::parse(share(message.pre_prepare().block())));
  ledger::Header header = original.header;
  std::vector<Bytes> transactions;
  transactions.reserve(original.transactions.size());
  for (const auto& transaction : original.transactions)
    transactions.push_back(must(transaction).bytes());
  if (invalid) {
    spoil(header, transactions, from);
  } else {
    header.time += 1ms;
    if (const auto rival = rivals_.find(header.previous); rival != rivals_.end())
      header.previous = rival->second;
  }
  const ledger::BlockDraft block(header,
                                 std::vector<ByteView>(transactions.begin(), transactions.end()));
  if (!invalid) rivals_[original.hash] = block.hash();
  ++tally_[invalid ? "invalid proposals" : "rival proposals"];

  const Committee committee = committee_at(from);
  const Ballot ballot{{message.pre_prepare().proposal().ballot().view()},
                      original.header.height,
                      block.hash(),
                      header.previous};
  const pbft::Proposal proposal{ballot, sign(from, committee.prepare(ballot))};
  *message.mutable_pre_prepare()->mutable_proposal() = encode(proposal);
  message.mutable_pre_prepare()->set_block(block.bytes());
  back(to, message.era(), committee, proposal);
}

// The same way for all backups, which would decide the block if they did not look.
void Liars::spoil(ledger::Header& header, std::vector<Bytes>& transactions,
                  const std::string& from) {
  const ledger::Chain& chain = cluster_.chain(from);
  switch (header.height.value / 3 % 5) {
    case 0:
      header.type = ledger::BlockType::data;
      transactions = {forged_transaction()};
      break;
    case 1:
      header.type = ledger::BlockType::data;
      transactions = {must(must(chain.block_at({1})).transactions.front()).bytes()};
      break;
    case 2:
      header.time += 24h;
      break;
    case 3:
      header.config_height = header.config_height.next();
      break;
    default:
      transactions.push_back(transactions.front());
  }
}

Bytes Liars::forged_transaction() {
  if (forged_.empty()) {
    forged_ = cluster_.network().approved(
        enrolment_payload("planted", device_for("planted"), "group1"), {"stranger"});
    on_forgery(forged_);
  }
  return forged_;
}

// Every liar votes at once to prepare and to commit whatever `to` has been shown.
void Liars::back(const std::string& to, uint64_t era, const Committee& committee,
                 const pbft::Proposal& proposal) {
  for (const auto& [liar, lies] : lies_) {
    pb::PbftMessage vote;
    pb::Message message;
    vote.set_era(era);
    *vote.mutable_prepare()->mutable_proposal() = encode(proposal);
    vote.mutable_prepare()->set_signature(sign(liar, committee.prepare(proposal.ballot)));
    message.set_consensus(vote.SerializeAsString());
    cluster_.send(liar, to, message);
    *vote.mutable_commit()->mutable_ballot() = encode(proposal.ballot);
    vote.mutable_commit()->set_signature(sign(liar, Committee::commit(proposal.ballot)));
    message.set_consensus(vote.SerializeAsString());
    cluster_.send(liar, to, message);
  }
}

// Hides what it has prepared, or claims what nobody has.
void Liars::falsify_request(const std::string& from, pb::PbftSigned& request) {
  const Committee committee = committee_at(from);
  pbft::ViewChange change = pbft::parse(must(decode<pb::PbftViewChange>(request.content())));
  const auto by_liars = [&](const pbft::Claim& claim) {
    pbft::Signatures votes;
    for (const msp::Node* voter : msp::voters_of(cluster_.chain(from).config())) {
      if (votes.size() < committee.quorum())
        votes[voter->id] = sign(include(voter->name) ? voter->name : from, claim);
    }
    return votes;
  };
  const Digest invented = sha256({request.content()});
  switch (cluster_.random().below(4)) {
    case 0:
      change = {change.view, {committee.base(), {}, {}}, {}};
      break;
    case 1:
      change.prepared.clear();
      break;
    case 2:
      for (pbft::Prepared& prepared : change.prepared) {
        prepared.ballot.view = change.view.previous();
        prepared.ballot.previous = invented;
        prepared.votes = by_liars(committee.prepare(prepared.ballot));
      }
      break;
    default: {
      const Height height{change.checkpoint.height.value + 1'000};
      change = {
          change.view, {height, invented, by_liars(committee.checkpoint(height, invented))}, {}};
    }
  }
  request.set_content(encode(change).SerializeAsString());
  request.set_signature(sign(from, committee.view_change(request.content())));
  ++tally_["lies in view changes"];
}

// Strips the others' requests of their certificates, or leaves requests out.
void Liars::falsify_announcement(const std::string& from, pb::PbftSigned& announcement) {
  pb::PbftNewView content = must(decode<pb::PbftNewView>(announcement.content()));
  if (cluster_.random().chance(0.5)) {
    content.mutable_requests()->RemoveLast();
  } else {
    for (pb::PbftSigned& request : *content.mutable_requests()) {
      pb::PbftViewChange change = must(decode<pb::PbftViewChange>(request.content()));
      change.clear_prepared();
      request.set_content(change.SerializeAsString());
    }
  }
  announcement.set_content(content.SerializeAsString());
  announcement.set_signature(sign(from, committee_at(from).new_view(announcement.content())));
  ++tally_["lies in view changes"];
}

// Passes itself off as the leader and far ahead, and then withholds blocks or makes them up.
bool Liars::in_state_transfer(const std::string& from, pb::Message& message) {
  const msp::Config& config = cluster_.chain(from).config();
  if (const msp::Node* self = config.node(from); self != nullptr && message.has_beacon()) {
    message.mutable_beacon()->set_height(message.beacon().height() + 1'000);
    message.mutable_beacon()->set_leader(self->id.value);
  }
  if (!message.has_deliver()) return true;
  ++tally_["lies in state transfer"];
  if (cluster_.random().chance(0.3)) return false;

  const ledger::Block original = must(ledger::Block::parse(share(message.deliver().block())));
  const Bytes transaction = forged_transaction();
  const ledger::BlockDraft block(original.header, std::array{ByteView(transaction)});
  pb::Block forged = must(decode<pb::Block>(block.bytes()));
  // The liars' own votes, as often as it takes to make up the number.
  const pbft::Claim claim = Committee::commit({{}, {}, block.hash(), {}});
  const size_t wanted = cluster_.random().chance(0.5) ? msp::quorum_of(config) : among(config);
  for (size_t round = 0; round < wanted; ++round) {
    for (const msp::Node* voter : msp::voters_of(config)) {
      if (!include(voter->name) || std::cmp_equal(forged.certificate().votes_size(), wanted))
        continue;
      pb::Certificate::Vote& vote = *forged.mutable_certificate()->add_votes();
      vote.set_orderer(voter->id.value);
      vote.set_signature(sign(voter->name, claim));
    }
  }
  message.mutable_deliver()->set_block(forged.SerializeAsString());
  return true;
}

}  // namespace bbox::test

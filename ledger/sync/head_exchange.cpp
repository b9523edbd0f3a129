#include "ledger/sync/head_exchange.h"

#include "core/hint.h"
#include "core/log.h"
#include "core/proto/store.pb.h"
#include "ledger/store/keys.h"
#include "ledger/sync/deliver_server.h"

namespace bbox::ledger {
namespace {

// In normal running a node is always a little behind another.
constexpr Duration kUsualLack = 500ms;
constexpr Duration kLongestFetch = 10s;

constexpr double kAskedBytesPerSecond = 16 << 20;
constexpr size_t kLeastAskedBytes = 16 << 10;
// It takes two whole blocks and every configuration.
constexpr double kCostOfARival = kAskedBytesPerSecond / 2;

}  // namespace

Result<std::optional<ShownBlock>> ShownBlock::load(const Store& store, const Key& key) {
  const auto record = BBOX_TRY(store.get_message<pb::ShownBlock>(key));
  if (!record) return std::optional<ShownBlock>();
  const auto shown = CertifiedHeader::parse(record->block());
  if (!shown) return fail(Error::damaged, "the stored record {} is damaged", to_hex(key.bytes));
  return std::optional(
      ShownBlock{shown->header.height, shown->hash, record->holder(), record->block()});
}

void ShownBlock::save(Key key, Batch& batch) const {
  pb::ShownBlock record;
  record.set_block(bytes);
  record.set_holder(holder);
  batch.put(std::move(key), record.SerializeAsString());
}

std::string describe_fork(const ShownBlock& rival, const Digest& own) {
  return fmt::format(
      "the ledger has forked: block {} is {} here and {} at {}, and both are certified; choose "
      "one, stop this node and run: {}",
      rival.height, own.hex(), rival.hash.hex(), rival.holder,
      hint::on_node("ledger resolve --keep HASH"));
}

Result<void> HeadExchange::recover() {
  affirmed_ = {BBOX_TRY(store_.get_number(keys::affirmed())).value_or(0)};
  fork_ = BBOX_TRY(ShownBlock::load(store_, keys::fork()));
  lacking_ = BBOX_TRY(ShownBlock::load(store_, keys::lacking()));
  if (lacking_) saved_lack_ = lacking_->height;
  return {};
}

Result<void> HeadExchange::receive(NodeId from, const pb::Message& message, Instant now,
                                   Outbox& outbox) {
  if (message.has_beacon()) on_beacon(from, message.beacon(), outbox);
  if (const pb::Message::FetchBlock& request = message.fetch_block();
      message.has_fetch_block() && !answer(from, request, now, outbox) &&
      chain_.segments()->entry_at({request.height()}) != nullptr)
    requests_[from] = request;
  return message.has_show() ? on_show(from, message.show().block(), now, outbox) : Result<void>();
}

bool HeadExchange::answer(NodeId to, const pb::Message::FetchBlock& request, Instant now,
                          Outbox& outbox) {
  const Height height{request.height()};
  if (!budget_of(to).open(now) || (!request.header_only() && !chain_.segments()->prepare(height)))
    return false;
  const size_t read = show_block(chain_, height, request.header_only(), to, outbox);
  budget_of(to).spend(static_cast<double>(std::max(read, kLeastAskedBytes)), now);
  return true;
}

void HeadExchange::disconnected(NodeId member) {
  requests_.erase(member);
  members_.erase(member);
  budgets_.erase(member);
}

TokenBucket& HeadExchange::budget_of(NodeId member) {
  return budgets_.try_emplace(member, kAskedBytesPerSecond, kAskedBytesPerSecond / 8).first->second;
}

void HeadExchange::on_beacon(NodeId from, const pb::Message::Beacon& beacon, Outbox& outbox) {
  Member& member = members_[from];
  member.height = {beacon.height()};
  const auto theirs = Digest::from(beacon.head());
  const auto own = theirs ? chain_.hash_at(member.height) : std::nullopt;
  if (own && own != theirs) {
    if (!member.differs) member = {member.height, {}, member.height};
    // With the shorter ledger it could not tell by itself.
    show_block(chain_, member.height, true, from, outbox);
  } else if (own) {
    if (member.differs <= member.height) member.differs.reset();
  }
  const Height first_held = chain_.segments()->first_held();
  const bool is_behind = own ? own == theirs : theirs && member.height < first_held;
  if (is_behind && !beacon.peer() && !fork_) prove_more(from, member.height, outbox);
  // The search cannot go through blocks that either side has deleted.
  if (const Height first = std::max(first_held, Height{beacon.first_held()});
      first > member.agreed.next() && member.differs >= first)
    member.agreed = first.previous();
  // Any message may be lost, so each beacon repeats the question.
  if (member.differs) search(from, member, outbox);
}

// The orderer can check a certificate only as far as the next configuration block.
void HeadExchange::prove_more(NodeId to, Height theirs, Outbox& outbox) const {
  Height highest = chain_.tip().height;
  if (highest == theirs) return;
  for (uint64_t sequence = chain_.config().sequence; chain_.tip().config_height > theirs;
       --sequence) {
    const auto carrier = chain_.find_config(sequence);
    if (!carrier || carrier->value_or(Height()) <= theirs) break;
    highest = carrier->value_or(Height());
  }
  show_block(chain_, highest, true, to, outbox);
}

Result<void> HeadExchange::on_show(NodeId from, const Bytes& bytes, Instant now, Outbox& outbox) {
  const auto shown = CertifiedHeader::parse(bytes);
  const auto found = members_.find(from);
  if (!shown) return {};
  const Tip& tip = chain_.tip();
  const Height height = shown->header.height;
  if (height > tip.height) {
    const bool astray = found != members_.end() && found->second.differs;
    if (!astray && (!lacking_ || height > lacking_->height) &&
        shown->header.config_height == tip.config_height &&
        tip.check_certificate(shown->hash, shown->certificate))
      lacking_ = {height, shown->hash, name_of(from), shown->bytes};
    return {};
  }

  const auto own = chain_.hash_at(height);
  if (!own || found == members_.end() || height == Height()) return {};
  Member& member = found->second;
  if (own == shown->hash) {
    if (!member.differs || height <= member.agreed || height >= *member.differs) return {};
    member.agreed = height;
  } else if (shown->whole) {
    return examine_rival(from, height, bytes, now);
  } else {
    if (member.differs && height >= *member.differs) return {};
    if (!member.differs || height <= member.agreed) member.agreed = {};
    member.differs = height;
  }
  search(from, member, outbox);
  return {};
}

void HeadExchange::search(NodeId id, const Member& member, Outbox& outbox) const {
  const Height differs = member.differs.value_or(Height());
  if (fork_ || differs <= affirmed_) return;
  const bool found = member.agreed.next() == differs;
  const Height middle{member.agreed.value + (differs.value - member.agreed.value) / 2};
  ask_for_block(found ? differs : middle, !found, id, outbox);
}

Result<void> HeadExchange::examine_rival(NodeId from, Height height, const Bytes& bytes,
                                         Instant now) {
  if (fork_ || height <= affirmed_ || !budget_of(from).open(now)) return {};
  if (!chain_.segments()->prepare(height)) return {};
  budget_of(from).spend(kCostOfARival, now);
  const auto parent = chain_.tip_at(height.previous());
  const auto own = chain_.block_at(height);
  if (!parent || !own) return {};
  const auto rival = parent->extend(share(bytes));
  if (!rival) return {};
  if (!parent->extend(*own)) {
    chain_.note_damage(height);
    return {};
  }
  return keep_fork({height, rival->block.hash, name_of(from), bytes}, own->hash);
}

Result<void> HeadExchange::keep_fork(ShownBlock rival, const Digest& own) {
  log::error("{}", describe_fork(rival, own));
  Batch batch;
  rival.save(keys::fork(), batch);
  fork_ = std::move(rival);
  BBOX_TRY(store_.write(std::move(batch)));
  return store_.sync();
}

// A restart must not make an orderer forget it, and build on what it has.
Result<void> HeadExchange::maintain(Instant now, Outbox& outbox) {
  std::erase_if(requests_, [&](const auto& request) {
    return answer(request.first, request.second, now, outbox);
  });
  const Height height = chain_.tip().height;
  if (lacking_ && lacking_->height <= height) {
    ShownBlock shown = *std::move(lacking_);
    lacking_.reset();
    // Orderers that were never shown it have put another block in its place.
    const auto own = chain_.hash_at(shown.height);
    if (own && own != shown.hash && !fork_) BBOX_TRY(keep_fork(std::move(shown), *own));
  }
  if (!lacking_) waiting_.reset();
  if (lacking_ && (!waiting_ || waiting_->first != height)) waiting_ = {height, now};
  stuck_ = waiting_ && now - waiting_->second > kUsualLack;
  const auto has_more = [&](const auto& member) { return member.second.height > height; };
  stranded_ = stuck_ && waiting_ &&
              (now - waiting_->second > kLongestFetch || std::ranges::none_of(members_, has_more));

  Batch batch;
  if (stuck_ && lacking_ && saved_lack_ != lacking_->height) {
    lacking_->save(keys::lacking(), batch);
    saved_lack_ = lacking_->height;
  } else if (saved_lack_ && *saved_lack_ <= height) {
    batch.erase(keys::lacking());
    saved_lack_.reset();
  }
  if (batch.changes.empty()) return {};
  BBOX_TRY(store_.write(std::move(batch)));
  return store_.sync();
}

bool HeadExchange::holds_no_more(NodeId member) const {
  const auto found = members_.find(member);
  return found != members_.end() && !found->second.differs &&
         found->second.height <= chain_.tip().height;
}

std::vector<std::string> HeadExchange::astray() const {
  std::vector<std::string> names;
  for (const auto& [id, member] : members_) {
    if (member.differs && member.differs <= affirmed_) names.push_back(name_of(id));
  }
  return names;
}

std::string HeadExchange::name_of(NodeId member) const {
  const msp::Node* node = chain_.config().node(member);
  return node != nullptr ? node->name : fmt::format("node {}", member);
}

}  // namespace bbox::ledger

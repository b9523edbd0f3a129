// The engine's inputs and outputs, and what the orderers know of each other. Its dealings with etcd
// are in following.cpp and leading.cpp.
#include "consensus/etcd/etcd.h"

#include <algorithm>

#include "core/hint.h"

namespace bbox::consensus::etcd {
namespace {

// The height that this orderer has told the others that it holds.
constexpr ByteView kHeldKey = "held";
// There while it is recovering.
constexpr ByteView kRecoveringKey = "recovering";

}  // namespace

Result<std::unique_ptr<Engine>> Etcd::resume(const Start& start, const Tuning& tuning) {
  const auto held = start.journal.find(Bytes(kHeldKey));
  if (held != start.journal.end() && held->second > big_endian(start.head.height.value))
    return fail("the ledger ends at block {}, and has been longer", start.head.height);
  return std::unique_ptr<Engine>(std::make_unique<Etcd>(start, tuning));
}

Etcd::Etcd(const Start& start, const Tuning& tuning)
    : self_(start.self),
      tuning_(tuning),
      layout_(start.identity.network()),
      random_(start.seed),
      ledger_height_(start.head.height),
      recovering_(start.journal.empty() || start.journal.contains(Bytes(kRecoveringKey))),
      must_erase_(start.left_branch || start.resumed),
      assembler_(start.head.height) {
  adopt_members(start.head.config);
  restart_timer();
}

void Etcd::receive(NodeId from, ByteView bytes) {
  if (from == kArbiter) {
    const auto reply = decode<pb::EtcdReply>(bytes);
    BBOX_CHECK(reply.has_value());
    const bool awaited = request_ && request_->id == reply->id();
    if (must_erase_ && !awaited) return;
    if (reply->id() == watch_) return on_events(*reply);
    return on_answer(*reply, awaited);
  }
  const auto colleague = colleagues_.find(from);
  auto report = decode<pb::EtcdReport>(bytes);
  if (colleague != colleagues_.end() && report) {
    colleague->second = {*std::move(report), clock_.now()};
  } else {
    ++dropped_[report ? "non_member" : "malformed"];
  }
}

void Etcd::tick(Instant now) {
  clock_.tick(now);
  if (leads()) {
    // Cut off from the others, it would hold the lead and be sent nothing to order.
    if (!hears_majority() || clock_.now() - head_changed_ > tuning_.patience) step_down();
  } else if (clock_.now() >= silence_ends_) {
    leader_.reset();
    vacant_ = true;
    // The silence may be that of the watch.
    informed_ = false;
    restart_timer();
  }
}

void Etcd::unreachable(NodeId node) {
  if (const auto found = colleagues_.find(node); found != colleagues_.end())
    found->second.heard.reset();
  if (leader_ != node) return;
  trust_ends_ = clock_.now();
  silence_ends_ = clock_.now() + random_.between(tuning_.heartbeat / 4, tuning_.heartbeat);
}

Result<void> Etcd::propose(Block block) {
  if (!leads()) return fail(Error::not_leader, "this orderer is not the leader");
  if (!status().can_propose) return fail(Error::busy, "earlier blocks are still on their way");
  BBOX_CHECK(block.height.value == head_.height() + queue_.size() + 1 && !block.bytes->empty());
  queue_.push_back(OutgoingBlock::of(std::move(block), compresses_));
  return {};
}

Effects Etcd::take_effects() {
  Effects effects;
  // The ledger comes first: what is due next depends on its height and its configuration.
  effects.decided = std::exchange(decided_, {});
  if (!effects.decided.empty()) return effects;
  report_to_colleagues(effects);
  ask();
  maintain_watch();
  effects.send = outbox_.take();
  return effects;
}

void Etcd::ledger_grew(const Head& head) {
  ledger_height_ = head.height;
  assembler_.skip_to(head.height);
  if (leads() && head.height.value > head_.height()) step_down();
  if (head.config_height == head.height) adopt_members(head.config);
}

void Etcd::adopt_members(const msp::Config& config) {
  compresses_ = config.rules > msp::kFirstRules;
  voters_.clear();
  std::erase_if(colleagues_,
                [&](const auto& entry) { return config.orderer(entry.first) == nullptr; });
  for (const msp::Node* orderer : config.orderers()) {
    if (!orderer->learner) voters_.insert(orderer->id);
    if (orderer->id != self_) colleagues_.try_emplace(orderer->id);
  }
  if (!leader_ || voters_.contains(*leader_)) return;
  leads() ? step_down() : unreachable(*leader_);
}

// The record is what makes the ledger durable before the report goes out.
void Etcd::report_to_colleagues(Effects& effects) {
  if (std::exchange(saved_recovering_, recovering_) != recovering_) {
    effects.persist.push_back(
        {Bytes(kRecoveringKey), recovering_ ? std::optional(Bytes()) : std::nullopt});
    effects.persist.push_back({Bytes(kHeldKey), big_endian(held_.value)});
  }
  const bool news = std::exchange(reported_trust_, trusts_leader()) != trusts_leader();
  if (!news && clock_.now() < next_report_) return;
  next_report_ = clock_.now() + tuning_.heartbeat;
  if (std::exchange(held_, ledger_height_) != ledger_height_)
    effects.persist.push_back({Bytes(kHeldKey), big_endian(held_.value)});
  pb::EtcdReport report;
  report.set_height(held_.value);
  if (value_) report.set_head(*value_);
  report.set_trusts_leader(reported_trust_);
  for (const auto& [id, colleague] : colleagues_) outbox_.send(id, report);
}

const pb::EtcdReport* Etcd::recent_report(NodeId id) const {
  const auto found = colleagues_.find(id);
  if (found == colleagues_.end()) return nullptr;
  const auto& [report, heard] = found->second;
  return heard && clock_.now() - *heard <= 2 * tuning_.timeout ? &report : nullptr;
}

size_t Etcd::voters_heard() const {
  return static_cast<size_t>(std::ranges::count_if(
      voters_, [&](NodeId id) { return id == self_ || recent_report(id) != nullptr; }));
}

bool Etcd::majority_doubts_leader() const {
  const auto doubts = [&](NodeId id) {
    const pb::EtcdReport* report = recent_report(id);
    return id == self_ || (report != nullptr && !report->trusts_leader());
  };
  return std::cmp_greater(std::ranges::count_if(voters_, doubts), voters_.size() / 2);
}

bool Etcd::colleague_has_more() const {
  return std::ranges::any_of(colleagues_, [&](const auto& entry) {
    const pb::EtcdReport* report = recent_report(entry.first);
    return report != nullptr && report->height() > ledger_height_.value;
  });
}

Height Etcd::held_by_majority() const {
  std::vector<Height> heights;
  heights.reserve(voters_.size());
  for (const NodeId id : voters_)
    heights.push_back(id == self_ ? held_ : Height{colleagues_.at(id).report.height()});
  std::ranges::sort(heights, std::greater());
  return heights[heights.size() / 2];
}

void Etcd::ask() {
  if (clock_.now() < quiet_until_ || (request_ && clock_.now() - request_->sent < tuning_.patience))
    return;
  if (must_erase_) {
    // Others may be at work there, and could not start afresh without the missing voter.
    if (voters_heard() == voters_.size()) send(erasure());
    return;
  }
  if (!write_ && leads()) write_blocks();
  if (!write_ && may_claim()) claim();
  if (write_) {
    send(write_->transaction);
  } else if (needs_reading()) {
    send(reading());
  }
}

void Etcd::send(const pb::EtcdRequest::Transaction& transaction) {
  pb::EtcdRequest request;
  request.set_id(random_.next());
  *request.mutable_transaction() = transaction;
  request.mutable_transaction()->add_reads()->set_key(layout_.head());
  request_ = {request.id(), clock_.now(), revision_};
  outbox_.send(kArbiter, request);
}

Status Etcd::status() const {
  return {.leader = leader_,
          .epoch = epoch_,
          .can_propose = leads() && queue_.size() < tuning_.max_undecided &&
                         unheld_bytes_ < tuning_.max_unheld_bytes,
          .needs_blocks = assembler_.done().value < head_.floor(),
          .recovering = recovering_};
}

Result<void> Etcd::health() const {
  if (leader_) return {};
  if (!trouble_.empty()) return fail("etcd: {}", trouble_);
  if (must_erase_ && voters_heard() < voters_.size())
    return fail("it must start afresh in etcd, and that takes every orderer; start the others");
  if (!value_) return fail("etcd has not answered yet");
  if (status().needs_blocks && hears_majority() && !colleague_has_more()) {
    return fail(
        "other nodes have blocks up to {}, which etcd has decided and no node within reach holds; "
        "start one that does, or give them up: stop this node and run: {}",
        head_.height(), hint::on_node("ledger resume"));
  }
  if (value_->empty())
    return fail("etcd holds nothing of this network, and it takes every orderer to start there");
  return {};
}

}  // namespace bbox::consensus::etcd

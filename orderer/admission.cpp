// A transaction's way into an orderer's pool, and from there to the leader.
#include "core/log.h"
#include "core/repeat.h"
#include "ledger/blocks/authorise.h"
#include "ledger/blocks/messages.h"
#include "orderer/orderer.h"

namespace bbox::orderer {
namespace {

constexpr size_t kForwardWindow = 8 << 20;

}  // namespace

Result<void> Orderer::admit(NodeId from, Bytes bytes, Instant now) {
  auto transaction = ledger::Transaction::parse(std::move(bytes));
  if (!transaction) {
    refuse(from, {}, transaction.error());
    return {};
  }
  // The id covers the nonce, so this finds a replay as well as an honest retry.
  const Digest id = transaction->id();
  const auto place = BBOX_TRY(chain_.find_repeat(*transaction));
  TransactionPool::Entry* entry = pool_.find(id);
  if (place || entry != nullptr) {
    ++submissions_["repeated"];
    if (place) report_ordered(from, id, place->height, true);
  } else if (upkeep_.forked()) {
    refuse(from, id, {pb::QUORUM_LOSS, upkeep_.health().error().message});
  } else if (!pool_.has_room(transaction->bytes().size(), from,
                             chain_.config().orderer(from) != nullptr)) {
    ++submissions_["busy"];
  } else if (const auto sound = check(*transaction, from); !sound) {
    refuse(from, id, sound.error());
  } else {
    ++submissions_["admitted"];
    entry = &pool_.add(*std::move(transaction), from, now);
  }
  if (entry != nullptr && is_client(from)) entry->watchers.insert(from);
  return {};
}

Result<void, ledger::Refusal> Orderer::check(const ledger::Transaction& transaction,
                                             NodeId from) const {
  BBOX_TRY(chain_.endorsements().check_unexpired(transaction));
  const ledger::Authority authority =
      BBOX_TRY(ledger::authorise(transaction, chain_.config(), identity_.network()));
  // The orderer that forwards an update has already checked this, and would not hear of a refusal.
  if (!authority.next_config || !self_ || chain_.config().orderer(from) != nullptr) return {};
  const msp::Config& next = *authority.next_config;
  if (const auto fresh = msp::check_no_retired_key(chain_.config(), next); !fresh)
    return ledger::Refusal{pb::BAD_CONFIG, fresh.error().message};
  const auto quorum = msp::check_quorum(chain_.config(), next, fit_orderers());
  if (!quorum) return ledger::Refusal{pb::QUORUM_LOSS, quorum.error().message};
  return {};
}

void Orderer::refuse(NodeId to, const Digest& id, const ledger::Refusal& refusal) {
  if (log::worth_a_line(++submissions_[ledger::name_of(refusal.reason)]))
    log::warn("refused a transaction: {}", refusal.detail);
  if (to == self_) upkeep_.resubmitter().refused(id.view(), refusal.detail);
  outbox_.send(to, ledger::refusal_message(id, refusal));
}

// Nodes learn this from the block itself.
void Orderer::report_ordered(NodeId to, const Digest& id, Height height, bool earlier) {
  if (!is_client(to)) return;
  pb::Message message;
  message.mutable_ordered()->set_id(id.copy());
  message.mutable_ordered()->set_height(height.value);
  message.mutable_ordered()->set_earlier(earlier);
  outbox_.send(to, message);
}

void Orderer::readmit_pool() {
  for (auto at = pool_.begin(); at != pool_.end();) {
    const TransactionPool::Entry& entry = *at++;
    auto authority = ledger::authorise(entry.transaction, chain_.config(), identity_.network());
    if (const auto fresh = chain_.endorsements().check_unexpired(entry.transaction); !fresh)
      authority = fresh.error();
    if (authority) continue;
    const Digest id = entry.transaction.id();
    std::set<NodeId> waiting = entry.watchers;
    waiting.insert(entry.submitter);
    for (const NodeId party : waiting) refuse(party, id, authority.error());
    pool_.remove(id);
  }
}

// For blocks that a snapshot has passed over. Their senders ask again, and are told.
Result<void> Orderer::drop_ordered() {
  for (auto at = pool_.begin(); at != pool_.end();) {
    const Digest id = (at++)->transaction.id();
    if (BBOX_TRY(chain_.find(id))) pool_.remove(id);
  }
  return {};
}

void Orderer::forward(Instant now) {
  if (!known_.leader || known_.leader == self_) return;
  size_t bytes = 0;
  for (TransactionPool::Entry& entry : pool_) {
    if (std::exchange(bytes, bytes + entry.transaction.bytes().size()) > kForwardWindow) break;
    if (entry.handed_on &&
        now - *entry.handed_on < wait_before_repeat(bytes, *entry.handed_on - entry.arrived))
      continue;
    entry.handed_on = now;
    outbox_.send(*known_.leader, ledger::submit_message(entry.transaction.bytes()));
  }
}

// It takes more than one orderer to replace a leader that leaves a transaction out, so all must
// know of it. The oldest is enough.
void Orderer::share_overdue(Instant now) {
  if (pool_.size() == 0 || now < next_sharing_ || now - pool_.begin()->arrived < kRepeatAfter ||
      leads() || msp::liars_tolerated(chain_.config()) == 0)
    return;
  next_sharing_ = now + kRepeatAfter;
  const SharedBytes message = ledger::submit_message(pool_.begin()->transaction.bytes());
  for (const msp::Node* voter : msp::voters_of(chain_.config())) {
    if (voter->id != self_ && voter->id != known_.leader) outbox_.send(voter->id, message);
  }
}

Result<void> Orderer::resubmit_abandoned(Instant now) {
  if (upkeep_.resubmitter().remaining() == 0 || !self_ || !known_.leader || heads_.lacking() ||
      roll_call_.listening())
    return {};
  for (const ledger::Transaction& transaction : BBOX_TRY(upkeep_.resubmitter().take_due(now)))
    BBOX_TRY(admit(*self_, transaction.bytes(), now));
  return {};
}

}  // namespace bbox::orderer

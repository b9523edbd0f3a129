#include "cli/submission.h"

#include <thread>

#include "cli/output.h"
#include "core/proto/wire.pb.h"
#include "core/random.h"

namespace bbox::cli {
namespace {

constexpr Duration kOrderTimeout = 20s;
constexpr Duration kPatienceWithOneOrderer = 2s;
constexpr Duration kApplyTimeout = 20s;

// The orderer's last word on the transaction, or an empty message if none comes in time.
Result<pb::Message> offer(Session& session, const msp::Node& orderer,
                          const ledger::Transaction& transaction) {
  net::Client& link = *BBOX_TRY(session.link_to(orderer));
  pb::Message message;
  message.mutable_submit()->set_transaction(transaction.bytes());
  link.send(message.SerializeAsString());
  const Duration patience = kPatienceWithOneOrderer + session.config().block_timeout;
  while (const auto bytes = BBOX_TRY(link.receive(patience))) {
    const pb::Message answer = decode<pb::Message>(*bytes).value_or(pb::Message());
    if (answer.has_refuse() || answer.ordered().id() == transaction.id().view()) return answer;
  }
  return pb::Message();
}

Result<Height> order(Session& session, const ledger::Transaction& transaction) {
  const Instant deadline = Now::read().instant + kOrderTimeout + session.config().block_timeout;
  bool offered = false;
  while (Now::read().instant < deadline) {
    Error failure;
    for (const msp::Node* orderer : session.config().orderers()) {
      offered = offered || session.link_to(*orderer);
      const auto answer = offer(session, *orderer, transaction);
      if (answer && answer->has_ordered()) return Height{answer->ordered().height()};
      session.hang_up(*orderer);
      if (answer && answer->has_refuse()) return fail("refused: {}", answer->refuse().detail());
      if (!answer) failure = answer.error();
    }
    if (!offered) return failure.within("no orderer can be reached");
    std::this_thread::sleep_for(100ms);
  }
  return fail(
      "the orderers have not committed the change within {} s; most of them must be running. It "
      "may still take effect once they are",
      kOrderTimeout / 1s);
}

Result<json::value> outcome_at(Session& session, const msp::Node& peer, const Digest& id,
                               Instant deadline) {
  while (true) {
    auto outcome = session.ask(peer, "/v1/transactions/" + id.hex());
    if (outcome || outcome.error().code != Error::not_found || Now::read().instant > deadline)
      return outcome;
    std::this_thread::sleep_for(5ms);
  }
}

}  // namespace

Result<Height> commit(Session& session, const ledger::Transaction& transaction,
                      std::string_view group) {
  const Height height = BBOX_TRY(order(session, transaction));

  // Orderers keep no sensors, so only a peer can say whether a change to them was valid.
  bool judged = transaction.payload().has_config();
  const Instant deadline = Now::read().instant + kApplyTimeout;
  for (const bool needed : {true, false}) {
    for (const msp::Node& peer : session.config().nodes) {
      if (peer.role() != msp::Role::peer || needed != (group.empty() || peer.group == group) ||
          (!needed && judged))
        continue;
      const auto outcome = outcome_at(session, peer, transaction.id(), deadline);
      if (outcome && text_at(*outcome, "outcome") != ledger::name_of(pb::VALID))
        return fail("refused: {}", text_at(*outcome, "detail"));
      if (!outcome && outcome.error().code == Error::not_found)
        note("warning: {} has not reached block {} yet", peer.name, height);
      judged = judged || outcome;
    }
  }
  if (!judged)
    return fail("the change is in block {}, but no peer can be reached to say whether it was valid",
                height);
  return height;
}

Result<Height> sign_and_commit(Session& session, pb::Payload payload, std::string_view group) {
  ledger::Draft draft(std::move(payload), secure_random(ledger::kNonceSize));
  draft.approve(session.identity());
  const auto transaction = ledger::Transaction::parse(draft.bytes());
  if (!transaction) return fail("{}", transaction.error().detail);
  return commit(session, *transaction, group);
}

}  // namespace bbox::cli

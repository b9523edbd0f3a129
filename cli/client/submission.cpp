#include "cli/client/submission.h"

#include <map>
#include <set>
#include <thread>

#include "cli/output.h"
#include "core/proto/wire.pb.h"
#include "msp/quorum.h"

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
  const Duration patience = kPatienceWithOneOrderer * (1 + transaction.bytes().size() / (2 << 20)) +
                            session.config().block_timeout;
  while (const auto bytes = BBOX_TRY(link.receive(patience))) {
    const pb::Message answer = decode<pb::Message>(*bytes).value_or(pb::Message());
    if (answer.has_refuse() || answer.ordered().id() == transaction.id().view()) return answer;
  }
  return pb::Message();
}

// An answer counts once more orderers have given it than can be lying.
class Answers {
 public:
  explicit Answers(size_t liars) : liars_(liars) {}

  // The outcome, once there is one.
  std::optional<Result<Height>> count(NodeId orderer, const pb::Message& answer, bool first_offer) {
    if (answer.has_refuse()) refusers_.insert(orderer);
    if (refusers_.size() > liars_) return fail("refused: {}", answer.refuse().detail());
    if (!answer.has_ordered()) return std::nullopt;
    const Height height{answer.ordered().height()};
    replayed_ = replayed_ || (first_offer && answer.ordered().earlier());
    confirmers_[height].insert(orderer);
    if (confirmers_[height].size() <= liars_) return std::nullopt;
    if (replayed_)
      return fail("refused: this is a replay of a change that is already in block {}", height);
    return height;
  }

 private:
  size_t liars_;
  std::map<Height, std::set<NodeId>> confirmers_;
  std::set<NodeId> refusers_;
  bool replayed_ = false;
};

Result<Height> order(Session& session, const ledger::Transaction& transaction) {
  const Instant deadline = Now::read().instant + kOrderTimeout + session.config().block_timeout;
  const size_t liars = msp::liars_tolerated(session.config());
  Answers answers(liars);
  bool offered = false;
  while (Now::read().instant < deadline) {
    Error failure;
    for (const msp::Node* orderer : session.config().orderers()) {
      if (liars > 0 && orderer->learner) continue;
      const bool first_offer = !offered;
      offered = offered || session.link_to(*orderer);
      const auto answer = offer(session, *orderer, transaction);
      if (auto outcome = answer ? answers.count(orderer->id, *answer, first_offer) : std::nullopt)
        return *outcome;
      if (!answer || !answer->has_ordered()) session.hang_up(*orderer);
      if (!answer) failure = answer.error();
    }
    if (!offered) return failure.within("no orderer can be reached");
    std::this_thread::sleep_for(100ms);
  }
  return fail(
      Error::undecided,
      "the orderers have not committed the change within {} s; most of them must be running. It "
      "may still take effect once they are",
      kOrderTimeout / 1s);
}

// Asks until the answer shows that the node has applied the change, or the node cannot be asked.
Result<json::value> await(Session& session, const msp::Node& node, const std::string& target,
                          Instant deadline,
                          const std::function<bool(const json::value&)>& applied) {
  while (true) {
    auto answer = session.ask(node, target);
    if (answer ? applied(*answer) : answer.error().code != Error::not_found) return answer;
    if (Now::read().instant > deadline) {
      note("warning: {} has not applied the change yet", node.name);
      return fail("it is behind");
    }
    std::this_thread::sleep_for(5ms);
  }
}

void await_config(Session& session, const msp::Config& next) {
  const Instant deadline = Now::read().instant + kApplyTimeout;
  const auto applied = [&](const json::value& status) {
    return number_at(status, "config_sequence") >= next.sequence;
  };
  for (const msp::Node& node : next.nodes) {
    // A node that cannot be asked is down, and applies the change when it is back.
    static_cast<void>(await(session, node, "/v1/status", deadline, applied));
  }
}

// Orderers keep no sensors, so only a peer can say whether a change to them was valid.
Result<void> await_outcome(Session& session, const Digest& id, std::string_view group) {
  const Instant deadline = Now::read().instant + kApplyTimeout;
  bool judged = false;
  for (const bool needed : {true, false}) {
    for (const msp::Node& peer : session.config().nodes) {
      if (peer.role() != msp::Role::peer || needed != (group.empty() || peer.group == group) ||
          (!needed && judged))
        continue;
      const auto outcome = await(session, peer, "/v1/transactions/" + id.hex(), deadline,
                                 [](const json::value& /*any*/) { return true; });
      if (outcome && text_at(*outcome, "outcome") != ledger::name_of(pb::VALID))
        return fail("refused: {}", text_at(*outcome, "detail"));
      judged = judged || outcome;
    }
  }
  if (!judged)
    return fail(Error::undecided,
                "the change is in a block, but no peer can be reached to say whether it was valid");
  return {};
}

// A node stops at the first block under rules that its software does not have.
Result<void> check_software(Session& session, uint32_t rules) {
  std::vector<std::string> older;
  std::vector<std::string> absent;
  for (const msp::Node& node : session.config().nodes) {
    const auto status = session.ask(node, "/v1/status");
    if (!status) absent.push_back(node.name);
    if (status && number_at(*status, "newest_rules") < rules) older.push_back(node.name);
  }
  if (!older.empty()) {
    return fail(
        "rules version {} needs newer software than runs on {}; install it there and restart, then "
        "try again",
        rules, join(older, ", "));
  }
  if (!absent.empty())
    note(
        "warning: cannot reach {}; a node with older software will stop at this change until it is "
        "updated",
        join(absent, ", "));
  return {};
}

}  // namespace

Result<void> rehearse(Session& session, const ledger::Transaction& transaction) {
  const msp::Config& current = session.config();
  const auto next = BBOX_TRY(msp::Config::decode(transaction.payload().config()));
  if (next.rules > current.rules) BBOX_TRY(check_software(session, next.rules));
  for (const msp::Node* orderer : current.orderers()) {
    const auto status = session.status(*orderer);
    if (!status) continue;
    if (status->as_object().contains("fork"))
      return fail("refused: {}", text_at(*status, "problem"));
    // Software of version 1 tells only of its links.
    const bool tells = status->as_object().contains("fit_orderers");
    std::set<NodeId> up;
    if (!tells) up.insert(orderer->id);
    for (const json::value& name : array_at(*status, tells ? "fit_orderers" : "links")) {
      if (const msp::Node* node = current.node(std::string_view(name.as_string())))
        up.insert(node->id);
    }
    BBOX_TRY(msp::check_quorum(current, next, up).within("refused"));
    return msp::check_quorum(current, current, up).within("it could not be committed");
  }
  return fail("no orderer can be reached");
}

Result<Height> commit(Session& session, const ledger::Transaction& transaction,
                      std::string_view group) {
  if (const uint32_t rules = transaction.payload().config().rules(); rules > session.config().rules)
    BBOX_TRY(check_software(session, rules));
  const Height height = BBOX_TRY(order(session, transaction));
  if (transaction.payload().has_config()) {
    await_config(session, BBOX_TRY(msp::Config::decode(transaction.payload().config())));
  } else {
    BBOX_TRY(await_outcome(session, transaction.id(), group));
  }
  return height;
}

}  // namespace bbox::cli

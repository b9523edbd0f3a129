// An orderer's protocol logic: admits transactions, has the consensus engine order them in blocks,
// and delivers the blocks.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>

#include "consensus/make_engine.h"
#include "core/random.h"
#include "ledger/store/chain.h"
#include "ledger/sync/deliver_client.h"
#include "ledger/sync/deliver_server.h"
#include "net/state_machine.h"
#include "orderer/block_cutter.h"
#include "orderer/proposal_validator.h"
#include "orderer/transaction_pool.h"

namespace bbox::orderer {

class Orderer final : public net::StateMachine {
 public:
  // Submissions by what became of them: "admitted", "repeated", "busy" or a reason for refusal.
  using Counts = std::map<std::string, uint64_t>;

  using EngineMaker =
      std::function<Result<std::unique_ptr<consensus::Engine>>(const consensus::Start&)>;

  static Result<std::unique_ptr<Orderer>> open(ledger::Store& store, const ledger::Genesis& genesis,
                                               const msp::Identity& identity, uint64_t seed,
                                               EngineMaker make_engine = consensus::make_engine);
  Orderer(ledger::Store& store, ledger::Chain chain, msp::Identity identity, uint64_t seed,
          EngineMaker make_engine);

  void connected(NodeId id, Instant now) override;
  void disconnected(NodeId id, Instant now) override;
  Result<void> receive(NodeId from, ByteView bytes, Instant now) override;
  Result<Output> step(Now now) override;
  const std::shared_ptr<const msp::Config>& config() const override { return chain_.tip().config; }

  Result<void> rekey(const msp::Identity& identity) override;

  const ledger::Chain& chain() const { return chain_; }
  consensus::Status consensus() const { return engine_ ? engine_->status() : consensus::Status(); }
  consensus::Report report() const { return engine_ ? engine_->report() : consensus::Report(); }
  bool leads() const { return self_ && consensus().leader == self_; }
  size_t pending() const { return pool_.size(); }
  const Counts& submissions() const { return submissions_; }
  // Those that it took from another orderer's ledger, and not from consensus.
  uint64_t fetched_blocks() const { return fetched_blocks_; }
  Result<void> health() const;

 private:
  // admission.cpp
  Result<void> admit(NodeId from, Bytes bytes, Instant now);
  Result<void, ledger::Refusal> check(const ledger::Transaction& transaction, NodeId from) const;
  void refuse(NodeId to, const Digest& id, const ledger::Refusal& refusal);
  void report_ordered(NodeId to, const Digest& id, Height height, bool earlier);
  void readmit_pool();
  void forward(Instant now);
  void share_overdue(Instant now);

  // orderer.cpp
  bool listed() const { return chain_.config().node(identity_.key()) != nullptr; }
  void note_height(NodeId node, Height height);
  bool is_only_restored() const { return chain_.restored() == chain_.tip().height; }
  bool lost_blocks() const;
  bool waits_for_blocks() const;
  bool leads_from_behind() const;
  Result<void> find_self();
  Result<void> carry_out_effects();
  Result<void> commit(const consensus::Block& decided);
  Result<void> take_block(NodeId from, Bytes bytes, Instant now);
  Result<void> on_appended(const ledger::Extension& extension);

  void note_leadership();
  void start_epoch();
  Result<void> promote_a_learner(Instant now);
  Result<void> propose(Now now);
  void send_beacons(Instant now);

  ledger::Store& store_;
  ledger::Chain chain_;
  msp::Identity identity_;
  std::optional<msp::Identity> next_identity_;
  Random random_;
  ProposalValidator validator_{chain_};
  EngineMaker make_engine_;
  // Both unset until a configuration lists this node's key.
  std::optional<NodeId> self_;
  std::unique_ptr<consensus::Engine> engine_;

  TransactionPool pool_;
  BlockCutter cutter_;
  ledger::DeliverServer deliver_server_;
  ledger::DeliverClient catch_up_;
  Outbox outbox_;

  std::set<NodeId> neighbours_;
  // What other nodes say that they have.
  std::map<NodeId, Height> heights_;
  // Its engine started with an empty journal, and has known no leader yet.
  bool fresh_ = false;
  consensus::Status known_;
  Instant next_beacon_;
  Instant next_sharing_;
  std::optional<Instant> promotion_due_since_;
  uint64_t fetched_blocks_ = 0;
  Counts submissions_;
};

}  // namespace bbox::orderer

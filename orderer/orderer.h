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
#include "ledger/store/start_flags.h"
#include "ledger/sync/deliver_client.h"
#include "ledger/sync/deliver_server.h"
#include "ledger/sync/upkeep.h"
#include "net/state_machine.h"
#include "orderer/block_cutter.h"
#include "orderer/proposal_validator.h"
#include "orderer/roll_call.h"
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
                                               EngineMaker make_engine = consensus::make_engine,
                                               const ledger::StorageSettings& storage = {});
  Orderer(ledger::Store& store, ledger::Chain chain, msp::Identity identity, uint64_t seed,
          EngineMaker make_engine, const ledger::StorageSettings& storage);

  void connected(NodeId id, Instant now) override;
  void disconnected(NodeId id, Instant now) override;
  Result<void> receive(NodeId from, ByteView bytes, Instant now) override;
  Result<Output> step(Now now) override;
  const std::shared_ptr<const msp::Config>& config() const override { return chain_.tip().config; }

  Result<void> rekey(const msp::Identity& identity) override;

  // They must outlive the orderer's last step.
  void set_workers(WorkerPool& workers) { validator_.set_workers(workers); }

  const ledger::Chain& chain() const { return chain_; }
  consensus::Status consensus() const { return engine_ ? engine_->status() : consensus::Status(); }
  consensus::Report report() const { return engine_ ? engine_->report() : consensus::Report(); }
  bool leads() const { return self_ && consensus().leader == self_; }
  size_t pending() const { return pool_.size(); }
  const Counts& submissions() const { return submissions_; }
  // Those that it took from another orderer's ledger, and not from consensus.
  uint64_t fetched_blocks() const { return fetched_blocks_; }
  Condition condition() const { return upkeep_.condition(); }

  // health.cpp
  Result<void> health() const;
  // Those that it hears and that could use a vote, itself included.
  std::set<NodeId> fit_orderers() const;

 private:
  // admission.cpp
  Result<void> admit(NodeId from, Bytes bytes, Instant now);
  Result<void, ledger::Refusal> check(const ledger::Transaction& transaction, NodeId from) const;
  void refuse(NodeId to, const Digest& id, const ledger::Refusal& refusal);
  void report_ordered(NodeId to, const Digest& id, Height height, bool earlier);
  void readmit_pool();
  Result<void> drop_ordered();
  void forward(Instant now);
  void share_overdue(Instant now);
  Result<void> resubmit_abandoned(Instant now);

  // health.cpp
  Result<void> readiness_to_vote() const;

  // orderer.cpp
  bool listed() const { return chain_.config().node(identity_.key()) != nullptr; }
  bool is_unfit() const { return !engine_ || consensus().recovering || heads_.is_stranded(); }
  consensus::Horizon horizon() const;
  Result<void> find_self();
  void stop_engine();
  void on_beacon(NodeId from, const pb::Message::Beacon& beacon, Instant now);
  Result<void> run_engine(Now now);
  void fetch_blocks(Instant now);
  Result<void> carry_out_effects();
  Result<void> commit(const consensus::Block& decided);
  Result<void> take_block(NodeId from, Bytes bytes, Instant now);
  Result<void> on_appended(const ledger::Extension& extension);

  Result<void> note_leadership();
  void start_epoch();
  Result<void> promote_a_learner(Instant now);
  Result<void> propose(Now now);
  void send_beacons(Now now);

  ledger::Store& store_;
  ledger::Chain chain_;
  msp::Identity identity_;
  std::optional<msp::Identity> next_identity_;
  Random random_;
  ProposalValidator validator_{chain_};
  EngineMaker make_engine_;
  // Both unset until a configuration lists this node's key, and while it must not commit.
  std::optional<NodeId> self_;
  std::unique_ptr<consensus::Engine> engine_;

  TransactionPool pool_;
  BlockCutter cutter_;
  ledger::DeliverServer deliver_server_;
  ledger::DeliverClient catch_up_;
  ledger::Upkeep upkeep_;
  const ledger::HeadExchange& heads_ = upkeep_.heads();
  RollCall roll_call_{chain_, heads_};
  Outbox outbox_;

  std::set<NodeId> neighbours_;
  ledger::StartFlags start_flags_;
  // Why the engine was stopped, until it is started again.
  Result<void> misfit_;
  Instant restart_engine_at_;
  Instant stepped_at_;
  Instant grew_at_;
  // Transactions from before this have left the pool.
  Height expired_below_;
  consensus::Status known_;
  Instant next_beacon_;
  Instant next_sharing_;
  std::optional<Instant> promotion_due_since_;
  uint64_t fetched_blocks_ = 0;
  Counts submissions_;
};

}  // namespace bbox::orderer

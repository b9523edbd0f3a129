// A peer's protocol logic. A frame goes from Intake into the Spool; the Schedule says when it is
// due; the Proposer has it endorsed; the Submitter has it ordered; and it leaves the spool when its
// block reaches the Ledger.
#pragma once

#include <memory>
#include <set>

#include "core/worker_pool.h"
#include "ledger/ledger.h"
#include "ledger/sync/deliver_client.h"
#include "ledger/sync/deliver_server.h"
#include "ledger/sync/upkeep.h"
#include "net/state_machine.h"
#include "peer/hearing/intake.h"
#include "peer/neighbours.h"
#include "peer/proposing/endorser.h"
#include "peer/proposing/key_sharer.h"
#include "peer/proposing/proposer.h"
#include "peer/proposing/snapshot_claimer.h"
#include "peer/proposing/submitter.h"
#include "peer/rate_history.h"
#include "peer/spool_watch.h"

namespace bbox::peer {

class Peer final : public net::StateMachine {
 public:
  // A frame is handed to the operating system in the step that hears it, and to the disk within
  // this.
  static constexpr Duration kSyncInterval = 25ms;
  // A broker sends only a few messages ahead of their acknowledgements, so those come sooner.
  static constexpr Duration kAcknowledgeInterval = 2ms;
  // Transactions being endorsed or ordered at once, and the frames in them. More would only wait in
  // queues, until timers took them for lost.
  static constexpr size_t kPipelineDepth = 32;
  static constexpr size_t kPipelineFrames = 16'384;

  // `seed` must differ from run to run: nonces and a salt come from it.
  static Result<std::unique_ptr<Peer>> open(ledger::Store& store, const ledger::Genesis& genesis,
                                            const msp::Identity& identity, uint64_t seed,
                                            SpoolLimits limits = {},
                                            const ledger::StorageSettings& storage = {});
  Peer(ledger::Store& store, ledger::Ledger ledger, msp::Identity identity, uint64_t seed,
       SpoolLimits limits, const ledger::StorageSettings& storage);

  // Must be given all that has arrived before any message is. Otherwise the peer would deny having
  // heard a reading, or learn a later key first and take the reading for late.
  Result<void> hear(std::span<const net::Datagram> datagrams, Instant now);
  // Whether it can take more datagrams that will be acknowledged, and whether all so far are on
  // disk.
  bool can_acknowledge() const { return intake_.can_acknowledge(); }
  bool acknowledged_are_durable() const { return !owes_a_sync_; }
  // How much of what arrives next may as well be left for the next step.
  size_t bytes_that_can_wait(bool has_frames, Instant now) const;
  // They must outlive the peer's last step.
  void set_workers(WorkerPool& workers) { workers_ = &workers; }
  // While the host keeps such datagrams waiting, the peer vouches for nothing new.
  void set_backlog(bool backlog) { intake_.set_backlog(backlog); }

  void connected(NodeId id, Instant now) override;
  void disconnected(NodeId id, Instant now) override;
  Result<void> receive(NodeId from, ByteView bytes, Instant now) override;
  Result<Output> step(Now now) override;
  const std::shared_ptr<const msp::Config>& config() const override { return ledger_.tip().config; }

  Result<void> rekey(const msp::Identity& identity) override;

  const ledger::Ledger& ledger() const { return ledger_; }
  // Null while the configuration does not list this node's key.
  const msp::Node* self() const { return self_; }
  FrameCounts frames() const;
  uint64_t skipped_by_brokers() const { return intake_.skipped_by_brokers(); }
  const Keyring& keyring() const { return keyring_; }
  const Spool& spool() const { return spool_; }
  uint64_t spooled() const { return spool_.size(); }
  size_t catching_up() const { return intake_.waiting(); }
  uint64_t given_up() const { return proposer_.given_up(); }
  // The newest key that it knows of this chain, which the ledger may not have yet.
  Anchor newest_key(const ledger::Sensor& sensor) const { return keys_.newest(sensor); }
  Bytes sign_status(ByteView subject) const {
    return identity_.sign(msp::Purpose::status, subject);
  }
  std::optional<NodeId> leader() const { return deliver_client_.leader(); }
  // The orderer or the peer that it takes its blocks from.
  std::optional<NodeId> source() const { return deliver_client_.source(); }
  bool reaches(NodeId node) const { return neighbours_.linked().contains(node); }
  // By that node's own word, if it has said lately.
  std::optional<Height> height_of(NodeId node) const;
  const RateHistory& rates() const { return rates_; }
  // Those raised since it started. A block that the network had by then is no news.
  uint64_t alarms(pb::Alarm::Kind kind) const { return alarms_.at(kind); }

  // health.cpp
  Condition condition() const;
  Result<void> health() const;

  // Makes all that it has heard durable, and the next start quick.
  Result<void> flush(Instant now);

 private:
  Result<void> find_self();
  // Peers with older software would take a wait for a failure.
  Duration commit_interval() const {
    return witness_.gives_proofs() ? witness_.group().commit_interval : Duration();
  }
  Reachability reachability() const { return {ledger_.config(), *self_, neighbours_.linked()}; }

  Result<void> endorse(NodeId from, Bytes bytes, Instant now);
  void on_refusal(NodeId from, const pb::Message::Refuse& refusal, Instant now);
  Result<void> commit(const ledger::Extension& extension, Instant now);
  Result<void> settle(const ledger::Transaction& transaction, const pb::TransactionOutcome& outcome,
                      Instant now);

  Result<void> take_over(const pb::SensorChanges& transfer, Instant now);
  Result<void> report(const pb::Alarm& alarm);
  void on_beacon(NodeId from, bool from_orderer, const pb::Message::Beacon& beacon, Instant now);
  Result<void> take_block(NodeId from, Bytes bytes, Instant now);
  Result<void> on_new_ledger(Instant now);
  bool takes_blocks(Instant now) const { return upkeep_.takes_blocks() && now >= held_up_until_; }
  void exchange_blocks(Now now);

  // abandoned_branch.cpp
  Result<void> resubmit_abandoned(Instant now);
  Result<void> respool(const ledger::Transaction& transaction, std::optional<ledger::Place> place,
                       Instant now);

  Pipeline pipeline() const;
  bool ready_to_propose(Instant now);
  std::optional<Instant> sync_due() const;
  Result<void> save_spool(Instant now, bool at_once);

  ledger::Store& store_;
  ledger::Ledger ledger_;
  msp::Identity identity_;
  const msp::Node* self_ = nullptr;
  // It outlasts self_ between the block that changes this peer's key and rekey().
  NodeId last_id_;

  ledger::Upkeep upkeep_;
  Witness witness_;
  Keyring keyring_{store_, ledger_, witness_.group(), identity_.private_key()};
  KnownKeys keys_{ledger_, witness_.group()};
  Spool spool_;
  Schedule schedule_{spool_};
  GapVerifier gap_verifier_;
  Intake intake_{
      ledger_,         witness_,
      upkeep_.clock(), keyring_,
      keys_,           spool_,
      gap_verifier_,   [this](SpooledFrame& frame, Instant now) { schedule_.add(frame, now); }};
  Endorser endorser_{ledger_, witness_, keys_, intake_, spool_, schedule_};
  Proposer proposer_;
  KeySharer key_sharer_;
  SnapshotClaimer claimer_{ledger_.chain(), upkeep_.snapshots(), identity_};
  Submitter submitter_;
  ledger::DeliverClient deliver_client_;
  ledger::DeliverServer deliver_server_;
  Neighbours neighbours_;
  SpoolWatch spool_watch_;
  RateHistory rates_;
  // All that arrives, where the schedule counts only what reaches the spool's memory.
  LoadMeter arrivals_;
  Outbox outbox_;

  WorkerPool* workers_ = nullptr;
  size_t links_due_ = 0;
  bool reachability_changed_ = true;
  Instant last_step_;
  // Why it could not validate the next block, and when it tries again.
  Result<void> held_up_;
  Instant held_up_until_;
  bool policy_within_reach_ = false;
  std::optional<Instant> leader_since_;
  std::optional<Instant> ready_since_;
  // Each is when the oldest such frame arrived.
  std::optional<Instant> unsaved_since_;
  std::optional<Instant> unsynced_since_;
  Instant last_sync_;
  bool sync_unfinished_ = false;
  bool owes_a_sync_ = false;
  uint64_t refusals_ = 0;
  // How far the orderers had come when it first knew their leader.
  std::optional<Height> head_at_start_;
  std::array<uint64_t, pb::Alarm::Kind_ARRAYSIZE> alarms_{};
};

}  // namespace bbox::peer

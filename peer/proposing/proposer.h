// Proposing: packs frames into transactions and gathers their endorsements, several rounds at once.
//
// A round ends when the policy is met and either every reachable peer of the group has signed or
// δ has passed. Waiting for peers that the policy could do without is what makes witness counts
// true.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "core/random.h"
#include "ledger/ledger.h"
#include "peer/hearing/gap_verifier.h"
#include "peer/hearing/spool.h"
#include "peer/hearing/witness.h"
#include "peer/proposing/reachability.h"
#include "peer/proposing/schedule.h"

namespace bbox::peer {

// A transaction that meets the policy, and the frames in it.
struct Endorsed {
  Digest id;
  Bytes transaction;
  std::vector<SpoolHandle> handles;
  Instant started;
};

class Proposer {
 public:
  // Of frames, each of which is larger than what a transaction keeps of it.
  static constexpr size_t kMaxBatchBytes = ledger::kMaxReadingsTransactionSize / 2;
  static_assert(kMaxBatchBytes / sensor::frame_size(0, 0) < ledger::kMaxReadingsPerTransaction);

  Proposer(const ledger::Ledger& ledger, const msp::Identity& identity, const Witness& witness,
           const NetworkClock& clock, Spool& spool, Schedule& schedule, GapVerifier& gap_verifier,
           uint64_t seed)
      : ledger_(ledger),
        identity_(identity),
        witness_(witness),
        clock_(clock),
        spool_(spool),
        schedule_(schedule),
        gap_verifier_(gap_verifier),
        nonces_(seed) {}

  void count(Pipeline& pipeline) const {
    for (const Round& round : rounds_)
      pipeline.add(round.handles.size(), round.proposal->size(), round.started);
  }

  // After each snapshot, hastens the frames that the next one would put below their floors.
  void rescue_overtaken();

  // Starts a round with the frames that are due. False if none are.
  Result<bool> start_round(const Reachability& reachability, const Pipeline& pipeline, Instant now);

  void on_endorsement(NodeId from, const pb::Message::Endorse& answer);
  void on_refusal(NodeId from, const pb::Message::Refuse& answer);
  // What was sent to this peer may have been lost with its link.
  void disconnected(NodeId peer);

  // Ends the round, and gives back its frames, if an endorser has had it ordered already.
  std::optional<std::vector<SpoolHandle>> committed(const Digest& id);

  // Asks those not yet asked, and ends the rounds that are over.
  std::vector<Endorsed> advance(const Reachability& reachability, Instant now, Outbox& outbox);

  // Hands every round's frames back to the schedule.
  void abandon(Instant retry_at);

  // Frames whose sensor was revoked, had gone to another group or had its floor raised over them,
  // before their turn came.
  uint64_t given_up() const { return given_up_; }
  uint64_t given_up_below_floor() const { return below_floor_; }

 private:
  struct Round {
    ledger::TransactionDraft draft;
    SharedBytes proposal;
    std::vector<SpoolHandle> handles;
    Instant started;
    std::vector<NodeId> signers;
    std::set<NodeId> refusers;
    std::map<NodeId, Instant> asked;

    bool answered(NodeId peer) const {
      return refusers.contains(peer) || std::ranges::count(signers, peer) != 0;
    }
  };

  static void forget_refusals(Round& round, std::span<const NodeId> peers, Instant now);
  static void ask(Round& round, std::span<const NodeId> peers, size_t queued, Instant now,
                  Outbox& outbox);
  Result<void> drop_unwanted(std::vector<SpoolHandle>& handles);
  std::vector<ledger::Run> keep_affordable(std::vector<SpoolHandle>& handles,
                                           std::string_view group, Instant now);
  std::optional<ledger::Run> bridge(const ledger::Sensor& sensor, const Anchor& goal,
                                    uint32_t reach, Instant now);
  Round* round_awaiting(NodeId from, ByteView id);

  const ledger::Ledger& ledger_;
  const msp::Identity& identity_;
  const Witness& witness_;
  const NetworkClock& clock_;
  Spool& spool_;
  Schedule& schedule_;
  GapVerifier& gap_verifier_;
  Random nonces_;
  // For each sensor with a long gap: the key last proposed to bridge it, and when.
  std::map<SensorId, std::pair<uint32_t, Instant>> bridges_;
  std::vector<Round> rounds_;
  uint64_t refusals_ = 0;
  uint64_t given_up_ = 0;
  uint64_t below_floor_ = 0;
  Height rescued_at_;
};

}  // namespace bbox::peer

// When a peer proposes each frame in its spool. The responsible peer does so first. The others
// wait longer the lower they rank, and by then most frames have left their spools for a block; what
// remains is what the peers above them never heard, or did not live to propose.
//
// Signatures do not compress, so their number should follow time and not readings. One peer is
// therefore responsible for the whole group, and a frame waits up to the commit interval for
// company. Only under heavy load, when batches fill by themselves, do the peers share the sensors.
//
// Later frames thus overtake earlier ones, and a frame is lost if it is still waiting when the
// second snapshot after that raises its sensor's floor. So at the first it is rescued: it goes
// ahead of all others. A window on what is in flight holds the second snapshot off for a few
// round trips.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "peer/hearing/spool.h"
#include "peer/proposing/load_meter.h"

namespace bbox::peer {

// What a peer is having endorsed or ordered.
struct Pipeline {
  size_t transactions = 0;
  size_t frames = 0;
  size_t bytes = 0;
  Instant oldest = Instant::max();

  void add(size_t batch, size_t size, Instant started) {
    ++transactions;
    frames += batch;
    bytes += size;
    oldest = std::min(oldest, started);
  }
};

class Schedule {
 public:
  // Time for the other peers to hear the same broadcast, so that they can witness it.
  static constexpr Duration kSettle = 2ms;
  // How long a settled frame waits for company. Signatures cost the same for few readings as for
  // many, so under load batches must grow: the wait is longer for each transaction that the peer
  // has in flight, and for each frame in its last.
  static constexpr Duration kLinger = 2ms;
  static constexpr Duration kLingerPerTransaction = 20ms;
  static constexpr Duration kLingerPerFrame = 20us;
  static constexpr Duration kLongestUsualLinger = 100ms;
  // When even small transactions are slow, the network has too many of them, as when many peers
  // each hear a little. The next then waits for those in flight, but no longer than this.
  static constexpr Duration kLingerWhenCongested = 10s;
  // So many readings are worth a transaction's signatures.
  static constexpr size_t kWorthwhileBatch = 64;
  static constexpr Duration kTakeoverStep = 500ms;
  // Time for a proposal to reach the peers that would otherwise take over.
  static constexpr Duration kProposalTime = 100ms;
  // Frames a second. Peers measure this apart, and may differ. So up to twice as much, the first
  // peer still takes what the others leave to it, and they give way while they see it do so.
  static constexpr uint64_t kHeavyLoad = 16'000;
  // How long a frame is left to another peer that is seen to propose it.
  static constexpr Duration kDeference = 1500ms;

  explicit Schedule(Spool& spool) : spool_(spool) {}

  // Is for frames that are planned from now on. One that is shorter than a proposal takes anyway
  // counts as none, and the peers then always share the sensors.
  void set_commit_interval(Duration interval) {
    interval_ = interval > kSettle + kLinger ? interval : Duration();
  }

  // For a snapshot after so many bytes, or none if 0, in a network of so many peers.
  void set_snapshots(uint64_t snapshot_bytes, size_t peers);

  // Ranks this peer among those of its group that it can reach, and plans every frame again. No
  // wait is counted from before `since`.
  void replan(NodeId self, std::vector<NodeId> others, Instant since);

  void add(SpooledFrame& held, Instant now);
  // Once for each frame, so that a peer which proposes and never submits cannot hold it back.
  void defer(SpooledFrame& held, Instant now);

  // For a version that another peer's proposal contradicts: the sooner both are on the ledger, the
  // shorter the time for which one passes as the only one.
  void expedite(SpooledFrame& held, Instant now);
  // For a frame that the next snapshot would put below its sensor's floor.
  void rescue(SpooledFrame& held);
  // A block has a frame from that peer which this one heard then.
  void committed_by(NodeId peer, Instant heard, Instant now);

  bool window_is_open(const Pipeline& pipeline) const;
  // About `limit` bytes of frames that are due, sorted by sensor and index, and now in flight.
  // Empty until a batch is due.
  std::vector<SpoolHandle> take(size_t limit, const Pipeline& pipeline, Instant now);
  // Takes back those of the frames that are still in the spool.
  void retry(std::span<const SpoolHandle> handles, Instant due);

  // At each step.
  void tick(Instant now);

  std::optional<Instant> next_due(const Pipeline& pipeline, Instant now) const;

 private:
  using Queue = std::map<std::pair<Instant, size_t>, std::vector<SpoolHandle>>;

  // How far another peer has got through what this one heard, and when it last moved on.
  struct Progress {
    Instant heard;
    Instant at;
  };

  Duration linger(const Pipeline& pipeline, Instant now) const;
  bool awaits_a_busy_peer(const SpooledFrame& held, const Pipeline& pipeline, Instant now) const;
  size_t rank_for(const SpooledFrame& held, NodeId peer) const;
  void plan(SpooledFrame& held, Instant from);
  SpooledFrame* due_frame(SpoolHandle handle, size_t rank, Instant now);
  std::optional<Instant> end_of_wait_for_company(Instant now);
  void enqueue(SpooledFrame& held, Instant due, size_t rank = 0);
  void postpone_first(Instant due);
  Queue::iterator drop(Queue::iterator turn);

  Spool& spool_;
  NodeId self_;
  std::vector<NodeId> others_;
  std::map<NodeId, Progress> progress_;
  // By when they fall due, and this peer's rank for them. Holds stale entries too, of frames that
  // have left the spool or been deferred.
  Queue queue_;
  // Frames that are heard together fall due together. For each rank, where the last one went.
  std::array<Queue::value_type*, 8> last_turns_{};
  size_t queued_ = 0;
  // Rescued frames that came back, by when they go to the front again.
  std::map<Instant, std::vector<SpoolHandle>> rescues_to_retry_;
  int last_batch_ = 0;
  Duration interval_{};
  uint64_t window_ = UINT64_MAX;
  bool shares_under_load_ = true;
  LoadMeter load_;
  Instant gives_way_until_;
  // While too few frames are due.
  std::optional<Instant> waits_until_;
};

}  // namespace bbox::peer

// Keeps a data folder small: packs blocks into segments, packs a damaged one anew, joins files, and
// moves or deletes what is past the node's limits. It runs one job at a time.
#pragma once

#include "core/condition.h"
#include "ledger/retention/background_job.h"
#include "ledger/retention/disk_watch.h"
#include "ledger/retention/holdings.h"
#include "ledger/retention/mender.h"
#include "ledger/retention/policy.h"
#include "ledger/retention/segment_jobs.h"
#include "ledger/retention/sweeper.h"

namespace bbox::ledger {

// A job that fails is a warning, and is tried again. An error means that the store has failed.
class Compactor {
 public:
  // `ledger` is a peer's.
  Compactor(Store& store, Chain& chain, Ledger* ledger, StorageSettings settings);

  // `now.wall` is the network's time. No block above `deletable` is deleted.
  Result<void> advance(Now now, Height deletable, const Holdings& others);

  // For a node that is not running. These fail if a job does, and delete nothing.
  Result<void> do_what_is_due();
  Result<void> pack_all(const std::function<void(Height done)>& progress = nullptr);

  // Before a snapshot replaces the ledger. Unless the node deletes, its blocks are left in a
  // folder of their own.
  Result<void> set_ledger_aside();
  // Removes the files that the catalog no longer names.
  void tidy();

  bool disk_is_full() const { return disk_.is_full(); }
  Result<void> health() const;
  void describe(Condition& condition) const;

 private:
  enum Job : uint8_t { kPacking, kArchiving, kJoining, kReclaiming, kJobs };
  struct Setback {
    std::string problem;
    Instant retry_at;
  };
  using Writer = std::function<Result<SegmentsWritten>(const Pacer&, Height& at)>;

  // Each is true if it has started a job.
  Result<bool> start_next();
  Result<bool> mend();
  Result<bool> retire();
  Result<bool> pack(bool all);
  Result<bool> join();
  Result<bool> reclaim();

  Result<bool> copy(SegmentRun run, Shelf to);
  Result<void> delete_segments(SegmentRun run);
  Result<bool> write(Job job, Writer writer);
  Result<bool> run(BackgroundJob::Work work);
  Result<void> on_written(SegmentsWritten written);
  void on_failure(Job job, const Error& error, Height at);
  Result<void> first_setback() const;

  bool may_start(Job job) const { return now_.instant >= setbacks_.at(job).retry_at; }
  SegmentLimits limits() const;
  Result<std::optional<Height>> last_to_pack(bool at_once, const SegmentLimits& most);
  void watch_load();
  bool is_pressed() const;
  bool is_urgent() const;
  void note_peak();
  uint64_t bytes_to_allow_for() const;
  uint64_t unpacked_blocks() const;
  uint64_t unpacked_bytes();
  void watch_retention(const Holdings& others);

  Store& store_;
  Chain& chain_;
  Ledger* ledger_;
  SegmentCatalog& segments_;
  StorageSettings settings_;
  DiskWatch disk_;
  Sweeper sweeper_;
  Mender mender_;

  Now now_{};
  Height deletable_;
  bool started_ = false;
  // The disk has been looked at, or the catalog has changed, since the limits were last applied.
  bool news_ = true;
  bool files_changed_ = true;
  bool pack_everything_ = false;
  // Whether the state table has garbage too.
  std::optional<bool> reclaim_due_;
  // An estimate, less what the chain had appended when it was made.
  std::optional<uint64_t> unpacked_base_;

  // The heights and the shelf of each file that had a damaged segment, and is to be written anew.
  std::set<std::tuple<Height, Height, Shelf>> rewrites_;
  // Time for the operator to read the warning, if much is due as soon as the node is set to delete.
  Instant no_deleting_until_;
  // The most that has been stored outside segments, in this minute and the one before.
  std::array<uint64_t, 2> peaks_{};
  uint64_t appended_bytes_ = 0;
  Instant heavy_until_;
  Instant behind_until_;
  Instant next_peak_at_;
  Instant next_shrink_;
  Instant next_sweep_;
  std::array<Setback, kJobs> setbacks_;
  std::vector<std::string> retention_warnings_;
  // Last, so that its thread ends first.
  BackgroundJob job_;
};

}  // namespace bbox::ledger

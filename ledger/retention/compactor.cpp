#include "ledger/retention/compactor.h"

#include "core/log.h"
#include "ledger/store/keys.h"
#include "ledger/store/store_version.h"

namespace bbox::ledger {
namespace {

constexpr Duration kRetryJobAfter = 10s;
constexpr Duration kNoticeOfDeleting = 5min;
constexpr uint64_t kMostBlobFiles = 96;

}  // namespace

Compactor::Compactor(Store& store, Chain& chain, Ledger* ledger, StorageSettings settings)
    : store_(store),
      chain_(chain),
      ledger_(ledger),
      segments_(*chain.segments()),
      settings_(std::move(settings)),
      disk_(store, settings_.reserve_bytes),
      sweeper_(store, chain, ledger),
      mender_(store, chain) {
  if (settings_.threads) segments_.allow_threads();
}

Result<void> Compactor::advance(Now now, Height deletable, const Holdings& others) {
  now_ = now;
  watch_load();
  news_ = std::exchange(deletable_, deletable) != deletable || news_;
  if (disk_.update(now.instant, chain_.appended_bytes())) {
    news_ = true;
    note_peak();
    watch_retention(others);
  }
  if (!std::exchange(started_, true)) {
    tidy();
    // Each run leaves a few files, however few its blocks.
    pack_everything_ = disk_.usage().blob_files > kMostBlobFiles;
    if (pack_everything_) reclaim_due_ = false;
    if (settings_.deletes && segments_.first_held() == Height() &&
        !segments_to_retire(segments_.entries(), settings_, disk_.usage().bytes, now.wall,
                            deletable)
             .empty())
      no_deleting_until_ = now.instant + kNoticeOfDeleting;
  }
  if (now.instant >= next_shrink_) {
    next_shrink_ = now.instant + 10s;
    segments_.shrink_cache();
  }
  if (sweeper_.has_work() && now.instant >= next_sweep_) {
    next_sweep_ = now.instant + 10ms;
    if (BBOX_TRY(sweeper_.sweep_slice())) reclaim_due_ = true;
  }
  if (const BackgroundJob::Finish finish = job_.take(false)) BBOX_TRY(finish());
  if (!job_.is_running()) BBOX_TRY(start_next());
  return {};
}

// Blocks are large only under heavy load, and packing then takes only time that is to spare. If
// they are also late, there is none: under such load no reading waits for company.
void Compactor::watch_load() {
  constexpr Duration kLongestUsualDelay = 250ms;
  constexpr Duration kCalmFor = 500ms;
  const uint64_t before = std::exchange(appended_bytes_, chain_.appended_bytes());
  if (appended_bytes_ - before >= kLargeValue) {
    heavy_until_ = now_.instant + kCalmFor;
    if (now_.wall - chain_.newest_heard() > kLongestUsualDelay) behind_until_ = heavy_until_;
  }
  if (now_.instant >= heavy_until_ || is_urgent()) return job_.set_yield(Yield::never);
  job_.set_yield(is_pressed() ? Yield::always : Yield::unless_a_core_idles);
}

bool Compactor::is_pressed() const { return now_.instant < behind_until_ && !is_urgent(); }

bool Compactor::is_urgent() const {
  return disk_.is_nearly_full() ||
         bytes_to_allow_for() > settings_.retain_bytes.value_or(UINT64_MAX) / 4;
}

Result<bool> Compactor::start_next() {
  if (BBOX_TRY(reclaim()) || BBOX_TRY(mend()) || BBOX_TRY(retire()) || BBOX_TRY(join()))
    return true;
  return pack(std::exchange(pack_everything_, false));
}

Result<void> Compactor::do_what_is_due() {
  while (BBOX_TRY(start_next())) BBOX_TRY(first_setback());
  return {};
}

Result<void> Compactor::pack_all(const std::function<void(Height)>& progress) {
  while (BBOX_TRY(pack(true))) {
    BBOX_TRY(first_setback());
    BBOX_TRY(do_what_is_due());
    if (progress) progress(segments_.packed_end().previous());
  }
  while (sweeper_.has_work()) BBOX_TRY(sweeper_.sweep_slice());
  reclaim_due_ = true;
  BBOX_TRY(do_what_is_due());
  tidy();
  return {};
}

Result<void> Compactor::first_setback() const {
  for (const Setback& setback : setbacks_) {
    if (!setback.problem.empty()) return fail("{}", setback.problem);
  }
  return {};
}

// A node that is killed here misses its segments at its next start, and fetches the snapshot again.
Result<void> Compactor::set_ledger_aside() {
  if (const BackgroundJob::Finish finish = job_.take(true)) BBOX_TRY(finish());
  rewrites_.clear();
  unpacked_base_.reset();
  reclaim_due_ = true;
  FileStore* files = store_.files(Shelf::data);
  if (settings_.deletes || files == nullptr) return {};
  setbacks_ = {};
  while (chain_.tip().height > Height() && BBOX_TRY(pack(true))) {
    if (const BackgroundJob::Finish finish = job_.take(true)) BBOX_TRY(finish());
    BBOX_TRY(first_setback());
  }
  const std::vector<std::string> names = BBOX_TRY(files->list());
  for (const std::string& name : names) BBOX_TRY(files->set_aside(name));
  if (!names.empty()) {
    log::warn("this node's blocks up to {} are now in the folder {} within its data folder",
              chain_.tip().height, kSetAsideFolder);
  }
  return {};
}

void Compactor::tidy() {
  if (const auto removed = segments_.remove_stray_files(); !removed)
    log::warn("{}", removed.error().message);
  disk_.look();
  news_ = files_changed_ = true;
}

SegmentLimits Compactor::limits() const {
  SegmentLimits limits = settings_.segment;
  // Recent blocks are in the log, the journal and the index too, so they take several times this.
  if (const auto limit = settings_.retain_bytes)
    limits.block_bytes = std::min(limits.block_bytes, *limit / 48);
  return limits;
}

void Compactor::note_peak() {
  if (now_.instant >= next_peak_at_) {
    next_peak_at_ = now_.instant + 1min;
    peaks_ = {0, peaks_[0]};
  }
  const uint64_t stored = disk_.usage().bytes;
  peaks_[0] = std::max(peaks_[0], stored - std::min(stored, segments_.bytes_on(Shelf::data)));
}

// What is not in segments falls with each packing, and rises again.
uint64_t Compactor::bytes_to_allow_for() const {
  return std::max(disk_.usage().bytes, segments_.bytes_on(Shelf::data) + std::ranges::max(peaks_));
}

uint64_t Compactor::unpacked_blocks() const {
  return chain_.tip().height.value + 1 - segments_.packed_end().value;
}

uint64_t Compactor::unpacked_bytes() {
  if (!unpacked_base_) {
    const uint64_t blocks = unpacked_blocks();
    const uint64_t samples = std::min<uint64_t>(blocks, 32);
    uint64_t bytes = 0;
    for (uint64_t i = 0; i < samples; ++i) {
      const auto block = segments_.block({chain_.tip().height.value - i * blocks / samples});
      bytes += block ? (*block)->size() * blocks / samples : 0;
    }
    unpacked_base_ = bytes - chain_.appended_bytes();
  }
  return *unpacked_base_ + chain_.appended_bytes();
}

// A quarter of a segment stays unpacked, for the nodes that are a little behind.
Result<bool> Compactor::pack(bool all) {
  SegmentLimits most = limits();
  if (!may_start(kPacking) || unpacked_blocks() == 0 || (!all && is_pressed()) ||
      (!all && unpacked_blocks() <= most.blocks + most.blocks / 4 &&
       unpacked_bytes() <= most.block_bytes + most.block_bytes / 4))
    return false;
  // Each segment has a fixed cost, so a node that has fallen behind catches up with larger ones.
  most.block_bytes = std::clamp(unpacked_bytes() - std::min(unpacked_bytes(), most.block_bytes / 4),
                                most.block_bytes, settings_.segment.block_bytes);
  const std::optional<Height> last = BBOX_TRY(last_to_pack(all || is_urgent(), most));
  if (!last) return false;
  std::optional<IndexView> index;
  if (ledger_ != nullptr) index = BBOX_TRY(ledger_->index_view());
  return write(kPacking, [&store = store_, first = segments_.packed_end(), last = *last, most,
                          helpers = settings_.helpers,
                          index = std::move(index)](const Pacer& pacer, Height& at) {
    return pack_blocks(store, first, last, most, helpers, index ? &*index : nullptr, pacer, at);
  });
}

// A peer packs no further than its checkpoint. That of a large fleet costs more than the segment,
// so it waits for those that fall by themselves.
Result<std::optional<Height>> Compactor::last_to_pack(bool at_once, const SegmentLimits& most) {
  constexpr size_t kLargeFleet = 100'000;
  if (ledger_ == nullptr) return std::optional(chain_.tip().height);
  if (at_once || ledger_->registry().chains() < kLargeFleet) {
    BBOX_TRY(ledger_->checkpoint());
    return std::optional(chain_.tip().height);
  }
  const Height last = ledger_->checkpoint_height();
  const uint64_t ready =
      std::max(last.next(), segments_.packed_end()).value - segments_.packed_end().value;
  const bool enough =
      ready >= most.blocks || ready * (unpacked_bytes() / unpacked_blocks()) >= most.block_bytes;
  return enough ? std::optional(last) : std::nullopt;
}

Result<bool> Compactor::mend() {
  if (segments_.damaged().empty() && !rewrites_.empty()) {
    const auto [first, last, shelf] = rewrites_.extract(rewrites_.begin()).value();
    const SegmentEntry* from = segments_.entry_at(first);
    return from == nullptr ? false : copy({from, segments_.entry_at(last) + 1}, shelf);
  }
  const SegmentEntry* ready =
      may_start(kPacking) ? BBOX_TRY(mender_.advance(now_.instant)) : nullptr;
  if (ready == nullptr) return false;
  const SegmentEntry& entry = *ready;
  if (const SegmentRun file = file_around(segments_.entries(), entry);
      file.size() > 1 || entry.archived()) {
    rewrites_.emplace(Height{file.front().first()}, Height{file.back().last()},
                      entry.archived() ? Shelf::archive : Shelf::data);
  }
  return write(kPacking, [&store = store_, entry](const Pacer& pacer, Height& at) {
    return pack_blocks(store, {entry.first()}, {entry.last()},
                       {UINT64_MAX, Segment::kMostBlocks, UINT32_MAX}, 0, nullptr, pacer, at);
  });
}

// Neither one wrong clock nor one wrong block can make segments look old.
Result<bool> Compactor::retire() {
  if (!may_start(kArchiving) || !std::exchange(news_, false)) return false;
  if (settings_.deletes ? deletable_ == Height() : settings_.archive_folder.empty()) return false;
  if (now_.instant < no_deleting_until_ && !disk_.is_nearly_full()) return false;
  const SegmentRun due = segments_to_retire(segments_.entries(), settings_, bytes_to_allow_for(),
                                            std::min(now_.wall, chain_.tip().time),
                                            settings_.deletes ? deletable_ : chain_.tip().height);
  if (due.empty()) setbacks_[kArchiving] = {};
  if (due.empty()) return false;
  if (!settings_.deletes) return copy(due, Shelf::archive);
  BBOX_TRY(delete_segments(due));
  return false;
}

Result<void> Compactor::delete_segments(SegmentRun run) {
  const auto last = CertifiedHeader::parse(run.back().last_header());
  if (!last) return damaged_record(keys::segment({run.back().last()}).bytes);
  log::info("deleting blocks {} to {}", run.front().first(), run.back().last());
  BBOX_TRY(segments_.forget_up_to(store_, *last));
  chain_.forget_damage({}, last->header.height);
  tidy();
  return {};
}

Result<bool> Compactor::join() {
  if (!may_start(kJoining) || !std::exchange(files_changed_, false)) return false;
  const SegmentRun run = segments_to_join(segments_.entries(), settings_.most_segment_files);
  if (run.empty()) setbacks_[kJoining] = {};
  return run.empty() ? false : copy(run, Shelf::data);
}

Result<bool> Compactor::reclaim() {
  if (!reclaim_due_ || !may_start(kReclaiming)) return false;
  const bool in_state = *reclaim_due_;
  reclaim_due_.reset();
  return run([this, in_state](const Pacer& pacer) -> BackgroundJob::Finish {
    return [this, done = store_.reclaim(in_state, pacer.stop())]() -> Result<void> {
      setbacks_[kReclaiming] = {};
      if (!done) setbacks_[kReclaiming] = {done.error().message, now_.instant + kRetryJobAfter};
      disk_.look();
      return {};
    };
  });
}

Result<bool> Compactor::copy(SegmentRun run, Shelf to) {
  const Job job = to == Shelf::archive ? kArchiving : kJoining;
  if (const auto reachable = segments_.check_shelf(to); !reachable) {
    setbacks_.at(job) = {reachable.error().message, now_.instant + kRetryJobAfter};
    return false;
  }
  // For a while the data folder has them twice.
  if (to == Shelf::data &&
      disk_.usage().free_bytes / 2 < local_bytes(run) + settings_.reserve_bytes)
    return false;
  return write(job, [&store = store_, entries = std::vector(run.begin(), run.end()), to](
                        const Pacer& pacer, Height& at) {
    return copy_segments(store, entries, to, pacer, at);
  });
}

Result<bool> Compactor::write(Job job, Writer writer) {
  return run([this, job, writer = std::move(writer)](const Pacer& pacer) -> BackgroundJob::Finish {
    Height at;
    auto written = std::make_shared<Result<SegmentsWritten>>(writer(pacer, at));
    return [this, job, at, written]() -> Result<void> {
      setbacks_.at(job) = {};
      if (*written) return on_written(std::move(**written));
      on_failure(job, written->error(), at);
      return {};
    };
  });
}

Result<bool> Compactor::run(BackgroundJob::Work work) {
  if (settings_.threads) {
    job_.start(std::move(work), is_urgent());
  } else {
    BBOX_TRY(work({})());
  }
  return true;
}

Result<void> Compactor::on_written(SegmentsWritten written) {
  const SegmentEntry& first = written.entries.front();
  const bool mended = segments_.is_damaged_at({first.last()}) && !written.batch.changes.empty();
  if (!written.batch.changes.empty()) reclaim_due_ = reclaim_due_.value_or(false);
  BBOX_TRY(segments_.put(store_, written.entries, std::move(written.batch)));
  if (written.first_page && ledger_ != nullptr) ledger_->set_first_page(*written.first_page);
  if (mended) {
    log::warn("repaired the segment with blocks {} to {} from other nodes; check this node's disk",
              first.first(), first.last());
  }
  unpacked_base_.reset();
  tidy();
  return {};
}

// Reading it here notes any damage, and so has it repaired.
void Compactor::on_failure(Job job, const Error& error, Height at) {
  setbacks_.at(job) = {
      error.within(job == kPacking ? "cannot pack blocks" : "cannot move segments").message,
      now_.instant + kRetryJobAfter};
  news_ = files_changed_ = true;
  const SegmentEntry* entry = segments_.entry_at(at);
  if (job == kPacking) static_cast<void>(chain_.block_at(at));
  if (job != kPacking && entry != nullptr) static_cast<void>(segments_.scrub_all(*entry));
}

}  // namespace bbox::ledger

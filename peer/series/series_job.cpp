#include "peer/series/series_job.h"

#include <sys/resource.h>
#include <unistd.h>

namespace bbox::peer {
namespace {

// Some tens of milliseconds of work.
constexpr uint32_t kBucketsPerStretch = 512;
constexpr int kMostAttempts = 4;

}  // namespace

// Until it is done, only the thread that works on it touches the rest.
struct SeriesJob::Stretch {
  SensorId chain;
  uint32_t first_bucket = 0;
  uint32_t last_bucket = 0;
  int attempts = 0;
  std::unique_ptr<ledger::BulkReader> reader;
  std::optional<Tally> tally;
  Result<void> outcome;
  std::atomic<bool> done = false;
  std::shared_ptr<const SeriesQuery> asked;
  const std::function<void()> task = [this] {
    outcome = work(*asked);
    done = true;
  };

  Result<void> work(const SeriesQuery& query) {
    fields::Decoder decoder = BBOX_TRY(fields::Decoder::of(query.description));
    decoder.keep_only(query.field.value_or(""));
    TallyMaker maker(query, decoder, reader->chain());
    // Nothing tells where a sensor's own times lie.
    BBOX_TRY(reader->read(first_bucket, last_bucket, query.by_own_time ? Period() : query.period,
                          [&](auto versions) { maker.add(versions); }));
    tally = maker.finish();
    return {};
  }
};

// The pool takes its newest offer first and may drop old ones, so an offer is only a call to work.
void SeriesThreads::run(std::weak_ptr<const std::function<void()>> work) {
  {
    const std::lock_guard lock(mutex_);
    std::erase_if(waiting_, [](const auto& it) { return it.expired(); });
    waiting_.push_back(std::move(work));
  }
  if (!pool_) pool_.emplace(size());
  pool_->offer([this] {
    constexpr int kLowestPriority = 19;
    ::setpriority(PRIO_PROCESS, static_cast<id_t>(::gettid()), kLowestPriority);
    while (const auto next = take()) (*next)();
  });
}

std::shared_ptr<const std::function<void()>> SeriesThreads::take() {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<const std::function<void()>> work;
  for (; !work && !waiting_.empty(); waiting_.pop_front()) work = waiting_.front().lock();
  return work;
}

Result<std::shared_ptr<SeriesJob>> SeriesJob::start(const ledger::Ledger& ledger,
                                                    const ledger::Sensor& sensor, SeriesQuery query,
                                                    std::shared_ptr<SeriesThreads> threads) {
  if (threads->jobs == SeriesThreads::kMostJobs)
    return fail(Error::unavailable, "this peer is working on {} series already; ask again soon",
                SeriesThreads::kMostJobs);
  if (const auto usable = fields::Decoder::of(query.description); !usable)
    return Error{Error::unavailable, usable.error().message};
  auto job = std::make_shared<SeriesJob>(ledger, std::move(query), std::move(threads));
  for (const ledger::Sensor* chain : ledger.registry().chains_of(sensor)) {
    if (chain->readings > 0)
      job->chains_.push_back({chain->id(), ledger::bucket_of(chain->newest.index)});
  }
  return job;
}

SeriesJob::SeriesJob(const ledger::Ledger& ledger, SeriesQuery query,
                     std::shared_ptr<SeriesThreads> threads)
    : ledger_(ledger),
      query_(std::make_shared<const SeriesQuery>(std::move(query))),
      threads_(std::move(threads)),
      tally_(*query_) {
  ++threads_->jobs;
}

SeriesJob::~SeriesJob() { --threads_->jobs; }

std::shared_ptr<SeriesJob::Stretch> SeriesJob::next_stretch() {
  auto stretch = std::make_shared<Stretch>();
  const Chain chain = chains_.front();
  stretch->asked = query_;
  stretch->chain = chain.id;
  stretch->first_bucket = next_bucket_;
  stretch->last_bucket = std::min(chain.last_bucket, next_bucket_ + kBucketsPerStretch - 1);
  next_bucket_ = stretch->last_bucket == chain.last_bucket ? 0 : stretch->last_bucket + 1;
  if (next_bucket_ == 0) chains_.pop_front();
  return stretch;
}

Result<void> SeriesJob::hand_out(const std::shared_ptr<Stretch>& stretch) {
  std::erase_if(idle_readers_, [&](const auto& idle) {
    return stretch->attempts > 0 || idle->chain().id() != stretch->chain;
  });
  if (idle_readers_.empty()) {
    const ledger::Sensor* chain = ledger_.registry().find(stretch->chain);
    if (chain == nullptr) return fail(Error::unavailable, "this peer's ledger has been replaced");
    idle_readers_.push_back(std::make_unique<ledger::BulkReader>(ledger_.history(), *chain));
  }
  stretch->reader = std::move(idle_readers_.back());
  idle_readers_.pop_back();
  ++stretch->attempts;
  stretch->done = false;
  threads_->run(std::shared_ptr<const std::function<void()>>(stretch, &stretch->task));
  return {};
}

Result<bool> SeriesJob::advance() {
  while (!out_.empty() && out_.front()->done) {
    Stretch& stretch = *out_.front();
    if (!stretch.tally) {
      if (stretch.attempts == kMostAttempts) return stretch.outcome.error();
      BBOX_TRY(hand_out(out_.front()));
      break;
    }
    // The keys that a chain had left when it was renewed are no gap.
    if (std::exchange(last_chain_, stretch.chain) != stretch.chain) tally_.last.reset();
    tally_.add(*stretch.tally);
    idle_readers_.push_back(std::move(stretch.reader));
    out_.pop_front();
  }
  // Jobs share the threads, and with them the memory for readers.
  const size_t share = std::max<size_t>(2 * threads_->size() / threads_->jobs, 1);
  while (out_.size() < share && !chains_.empty())
    BBOX_TRY(hand_out(out_.emplace_back(next_stretch())));
  return out_.empty();
}

}  // namespace bbox::peer

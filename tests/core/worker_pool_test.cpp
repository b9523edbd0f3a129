#include "core/worker_pool.h"

#include <atomic>
#include <latch>

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(WorkerPool, DoesEachPieceOnceWithAnyNumberOfThreads) {
  for (const size_t threads : {0, 1, 5}) {
    WorkerPool pool(threads);
    for (size_t count = 0; count < 200; ++count) {
      std::vector<int> done(count);
      pool.for_each(count, [&](size_t number) { ++done[number]; });
      ASSERT_THAT(done, Each(1));
    }
  }
}

TEST(WorkerPool, CallerGoesOnWhileEveryWorkerIsStuckAndOnlyTheNewestOffersAreKept) {
  std::latch stuck(1);
  std::latch freed(1);
  std::atomic<size_t> lowest = SIZE_MAX;
  WorkerPool pool(1);
  pool.offer([&] {
    stuck.count_down();
    freed.wait();
  });
  stuck.wait();

  size_t sum = 0;
  pool.for_each(10, [&](size_t number) { sum += number; });
  EXPECT_EQ(sum, 45);
  for (size_t number = 0; number < WorkerPool::kMostOffers + 10; ++number)
    pool.offer([&lowest, number] { lowest = number; });
  freed.count_down();
  EXPECT_TRUE(eventually([&] { return lowest == 10; }));
}

}  // namespace
}  // namespace bbox::test

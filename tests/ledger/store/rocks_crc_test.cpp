#ifdef __x86_64__

#include <dlfcn.h>

#include "core/random.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(RocksDb, UsesOurCrcWhichIsTheSameAsItsOwn) {
  using Extend = uint32_t (*)(uint32_t, const char*, size_t);
  constexpr const char* kName = "_ZN7rocksdb6crc32c6ExtendEjPKcm";
  const auto used = reinterpret_cast<Extend>(::dlsym(RTLD_DEFAULT, kName));
  const auto own = reinterpret_cast<Extend>(::dlsym(RTLD_NEXT, kName));
  ASSERT_NE(used, own);
  EXPECT_EQ(used(0, "123456789", 9), 0xe3069283);
  Random random(1);
  for (size_t size = 0; size < 300; ++size) {
    const Bytes bytes = random.bytes(size + 8);
    const auto start = static_cast<uint32_t>(random.next());
    ASSERT_EQ(used(start, &bytes[size % 8], size), own(start, &bytes[size % 8], size)) << size;
  }
}

}  // namespace
}  // namespace bbox::test

#endif

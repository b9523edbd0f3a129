#include "core/crypto/sha256.h"

#include "core/random.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(HashKernel, TunedOneAgreesWithOpenSslHoweverTheMessageIsCut) {
  const HashKernel* tuned = HashKernel::tuned();
  if (tuned == nullptr) GTEST_SKIP() << "this processor has no SHA instructions";
  const HashKernel& reference = HashKernel::openssl();
  const Bytes material = Random(1).bytes(200);
  for (size_t size = 0; size <= material.size(); ++size) {
    const ByteView message = ByteView(material).substr(0, size);
    for (size_t cut = 0; cut <= size; ++cut) {
      const ByteView front = message.substr(0, cut);
      const ByteView back = message.substr(cut);
      ASSERT_EQ(tuned->hash({front, back}), reference.hash({message})) << size << " at " << cut;
      ASSERT_EQ(tuned->hash_pair(front, back, back), reference.hash_pair(front, back, back));
    }
  }
  const ChainKey key = ChainKey::read(material);
  for (const uint32_t steps : {0, 1, 2, 100})
    EXPECT_EQ(tuned->descend(key, steps), reference.descend(key, steps));
}

}  // namespace
}  // namespace bbox::test

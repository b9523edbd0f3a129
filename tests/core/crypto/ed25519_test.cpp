#include "core/crypto/ed25519.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(PrivateKey, IsWrittenForItsOwnerAloneAndNeverOverwritten) {
  const TempFolder folder;
  const PrivateKey key = PrivateKey::generate();
  must(key.save(folder / "key"));

  using std::filesystem::perms;
  EXPECT_EQ(std::filesystem::status(folder / "key").permissions(),
            perms::owner_read | perms::owner_write);
  EXPECT_THAT(error_of(PrivateKey::generate().save(folder / "key")), HasSubstr("File exists"));
  EXPECT_EQ(must(PrivateKey::load(folder / "key")).public_key(), key.public_key());
  EXPECT_THAT(error_of(PrivateKey::load(folder.write("bad", "hello"))),
              HasSubstr("not an unencrypted Ed25519 private key"));
}

}  // namespace
}  // namespace bbox::test

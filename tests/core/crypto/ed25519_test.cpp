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

// Each was made with plain arithmetic on the curve, over the message "bbox". Libraries are known to
// differ on them, and these are OpenSSL's answers, which the first release gave.
TEST(Signature, OddOnesAreJudgedAsOpenSslJudgesThem) {
  struct Case {
    const char* name;
    bool valid;
    const char* key;
    std::string r;
    const char* s;
  };
  const std::vector<Case> cases{
      {"R off by a point of order 2", false,
       "ef4f62f8479733ad879cfaced3c89a9c39dd4fc795ef2efa1c3eafe4d729a081",
       "359dbf604a3b3bedc20d5408b9d4770fbe52c922979b3178d02ab8d41c9c3a4e",
       "1d029c663f117272c2ecf1a2e0ec4b664064bad5aa28ae6d1084cfe452c48f03"},
      {"honest", true, "ef4f62f8479733ad879cfaced3c89a9c39dd4fc795ef2efa1c3eafe4d729a081",
       "b862409fb5c4c4123df2abf7462b88f041ad36dd6864ce872fd5472be363c5b1",
       "9d1569c2c6f3c067a97b1dfabc79b8340e89b41d56e1cb34ae6ab6cd8c055202"},
      {"S not reduced", false, "ef4f62f8479733ad879cfaced3c89a9c39dd4fc795ef2efa1c3eafe4d729a081",
       "b862409fb5c4c4123df2abf7462b88f041ad36dd6864ce872fd5472be363c5b1",
       "8ae95e1fe156d3bf7f18159d9b7397490e89b41d56e1cb34ae6ab6cd8c055212"},
      {"R of small order", true, "ef4f62f8479733ad879cfaced3c89a9c39dd4fc795ef2efa1c3eafe4d729a081",
       "0100000000000000000000000000000000000000000000000000000000000000",
       "a8d7184c7952376290d62071aca3b535516947700174d2f707d2a31c1f546208"},
      {"R not in canonical form", false,
       "ef4f62f8479733ad879cfaced3c89a9c39dd4fc795ef2efa1c3eafe4d729a081",
       "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
       "a9fd66b3751ce18d0aa4c3111ed9a609707298bfdb7e6167511eeb85e198050f"},
      {"key of small order", true,
       "0100000000000000000000000000000000000000000000000000000000000000",
       "b862409fb5c4c4123df2abf7462b88f041ad36dd6864ce872fd5472be363c5b1",
       "0700000000000000000000000000000000000000000000000000000000000000"},
      {"key not in canonical form", true,
       "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
       "b862409fb5c4c4123df2abf7462b88f041ad36dd6864ce872fd5472be363c5b1",
       "0700000000000000000000000000000000000000000000000000000000000000"},
      {"key of mixed order, even hash", true,
       "feaf9d07b868cc52786305312c376563c622b0386a10d105e3c1501b28d65f7e",
       "c0f1225584444ec730446e231390781ffdd2f256e9fcbeb2f40dddc2c2233d7f",
       "c7c1d2806a2188811d16c7bd04c1d62a66ce81fca6faa759a6e0547af4dfa605"},
      {"key of mixed order, odd hash", false,
       "feaf9d07b868cc52786305312c376563c622b0386a10d105e3c1501b28d65f7e",
       "b4b937fca95b2f1e93e41e62fc3c78818ff38a66096fad6e7973e5c90006d321",
       "5da7837ba1bdc7c327da007bac0e1aaabd8c4d7744e2b4931f7fb828818f3b07"},
  };
  for (const auto& [name, valid, hex, r, s] : cases) {
    const PublicKey key = must(PublicKey::parse(hex));
    const Bytes signature = must(from_hex(r + s));
    EXPECT_EQ(openssl_accepts(key, "bbox", signature), valid) << name;
    EXPECT_EQ(verify_signature(key, "bbox", signature), valid) << name;
    EXPECT_EQ(verify_signature(key, "bbox", signature), valid) << name << ", a second time";
  }
}

TEST(Signature, NoChangeOfOneBitPasses) {
  const PrivateKey key = PrivateKey::from_seed(Bytes(32, 's'));
  const Bytes signature = key.sign("bbox");
  for (size_t bit = 0; bit < 8 * signature.size(); ++bit) {
    Bytes changed = signature;
    writable_octets(changed)[bit / 8] ^= 1 << bit % 8;
    EXPECT_FALSE(verify_signature(key.public_key(), "bbox", changed)) << bit;
  }
}

}  // namespace
}  // namespace bbox::test

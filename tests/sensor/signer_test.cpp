#include "sensor/signer.h"

#include <bit>

#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"
#include "core/random.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

uint32_t& chain_hashes() {
  static uint32_t count = 0;
  return count;
}

void counting_hash(const uint8_t* message, size_t size, const uint8_t* key, uint8_t* digest) {
  if (size == 0) ++chain_hashes();
  host_keyed_hash(message, size, key, digest);
}

// Signs through a whole chain, and holds each frame's key against the naive chain.
void check_chain(uint32_t length, uint8_t flags) {
  SCOPED_TRACE(fmt::format("length {}, flags {}", length, flags));
  std::vector<ChainKey> naive(length + 1);
  naive[length] = ChainKey::read(Random(length).bytes(ChainKey::kSize));
  for (uint32_t i = length; i > 0; --i) naive[i - 1] = HashKernel::openssl().descend(naive[i], 1);

  const auto k = static_cast<uint32_t>(std::bit_width(length - 1));
  ASSERT_LE(sensor::pebbles_for(length), k + 1);
  std::vector<sensor::Pebble> pebbles(sensor::pebbles_for(length) + 1U);
  sensor::Signer signer(pebbles.data(), counting_hash);
  ChainKey public_key;
  signer.start(naive[length].data(), length, flags, public_key.data());
  ASSERT_EQ(public_key, naive[0]);

  std::array<uint8_t, sensor::kMaxFrameSize> buffer{};
  for (uint32_t i = 1; i <= sensor::last_index(flags, length); ++i) {
    chain_hashes() = 0;
    const Frame frame = must(Frame::parse(
        view_of(buffer.data(), signer.sign(octets("x"), 1, buffer.data(), buffer.size()))));
    ASSERT_LE(chain_hashes(), (k + 1) / 2) << "at index " << i;
    ASSERT_EQ(frame.anchor(), (Anchor{i, naive[i]})) << "at index " << i;
    ASSERT_TRUE(frame.tag_matches(naive[i - 1]));
    ASSERT_TRUE(flags == 0 ||
                seal_matches(frame.sensor(), flags, i, frame.content(), naive[i + 1]));
  }
  EXPECT_EQ(signer.signatures_left(), 0);
  EXPECT_EQ(signer.sign(octets("x"), 1, buffer.data(), buffer.size()), 0);
  EXPECT_THAT(pebbles.back().key, Each(0)) << "it used more pebbles than it asks for";
}

TEST(Pebbling, MatchesTheNaiveChainAtEveryIndexOfEveryLengthUpTo300) {
  for (uint32_t length = 1; length <= 300; ++length) {
    check_chain(length, 0);
    check_chain(length, sensor::kSealed);
  }
}

TEST(Pebbling, MatchesTheNaiveChainAtAndAround65536) {
  for (const uint32_t length : {65'535U, 65'536U, 65'537U, 100'000U}) check_chain(length, 0);
  check_chain(65'536, sensor::kSealed);
}

TEST(Signer, RefusedPayloadUsesNoKey) {
  std::array<sensor::Pebble, sensor::pebbles_for(4)> pebbles{};
  sensor::Signer signer(pebbles.data());
  ChainKey key;
  signer.start(key.data(), 4, 0, key.data());
  std::array<uint8_t, 1'000> buffer{};

  EXPECT_EQ(signer.sign(buffer.data(), 256, buffer.data(), buffer.size()), 0);
  EXPECT_EQ(signer.sign(buffer.data(), 10, buffer.data(), sensor::frame_size(0, 10) - 1), 0);
  EXPECT_EQ(signer.next_index(), 1);
  EXPECT_EQ(signer.signatures_left(), 4);
}

TEST(Sha256, GivesTheNistExamples) {
  EXPECT_EQ(sha256({}).hex(), "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  EXPECT_EQ(sha256({"abc"}).hex(),
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  EXPECT_EQ(sha256({Bytes(1'000'000, 'a')}).hex(),
            "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0");
}

TEST(Sha256, EveryKernelAgreesWithOpenSslHoweverTheInputIsSplit) {
  Random random(1);
  for (size_t size = 0; size < 400; ++size) {
    const Bytes message = random.bytes(size);
    const ChainKey key = ChainKey::read(random.bytes(ChainKey::kSize));
    const Digest expected = HashKernel::openssl().hash({message + key.copy()});

    const size_t cut = random.below(size + 1);
    EXPECT_EQ(sha256({message.substr(0, cut), message.substr(cut), key.view()}), expected);
    Digest portable;
    sensor::portable_hash(octets(message), size, key.data(), portable.data());
    EXPECT_EQ(portable, expected);
  }
}

}  // namespace
}  // namespace bbox::test

// Keys and frames from an independent implementation of the frame format.
#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"
#include "sensor-sim/device.h"
#include "sensor/signer.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

constexpr uint32_t kLength = 16;
// k[0] to k[16], which is the seed.
constexpr std::array<std::string_view, kLength + 1> kKeys{
    "1c215c754f780ff661dd09ea79024d83cb66ff9246b8aa1835f2ed146589f8e9",
    "2655d5d747dd46b58afc28b77684ea0fc1c7b719905edd5739109f414399e5de",
    "9a2bbe154ef1555c455e7a201b32ec1c80c98e139d8e539600745537a98a79dd",
    "7dcc85c9586f9849467458d9209ffd036826eba1063e4726f09870b7d13ae18c",
    "577380bef08f4f80a54827cb3b9dbbcfb1f372221eb0280a8481646f57aaeb3b",
    "31b484ecc2ffb8164a93010dd98a05b1c6b2cbd488b09074e2e9dd6010406217",
    "ecb807a1906b5e5268b738f97d957a382e6e318fe30d404a46492494473761a0",
    "0552a69519d1f3043611126c13489ff4a2a867a1c667b1d9d9031cd27fdcff5a",
    "df01f0bd30b89f4187c3919067c99d5aee753a45894e1e31be4f0e26a26dd27b",
    "5b0ea80ec40723c1f948b0f7245bca57484d6ca5a48d1e25339b08c93d8f42dc",
    "09b8c5d6bc2502f5f3d4d17e5fa4b9ff044ad2bdd9f588badba5b9cc09dbb1b0",
    "d06ab04a60c2b9012245fdd6cf457b53552569491a7dad7cae305650b6483328",
    "cefc1232dee44cc53fccf8cc078f657f4db4f1d0303725375a0694f7d395e2ea",
    "4e05063392f42b5180353ef82da86c714042155044d91ab3253f1bab08120a0a",
    "2f287b4d3d4910f6cada9e1bd1b4648099e8c52c81aa4a6aebfa6fc86f19834e",
    "630dcd2966c4336691125448bbb25b4ff412a49c732db2c8abc1b8581bd710dd",
    "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"};
constexpr std::string_view kPublicKeyOfLongChain =
    "119a851763c7c49b1470586013b4d507d30a18d457d9a13c790d107ab98f7b68";

struct Vector {
  bool sealed;
  uint32_t index;
  std::string_view payload;
  std::string_view frame;
};

constexpr std::array<Vector, 6> kVectors{
    {{false, 1, "32312e35",
      "101c215c754f780ff6000000010432312e35a7dbe2c8f7b6fdefa890826722f9"
      "6b1904f19f2ca7b4c129638a4a9eb815812d2655d5d747dd46b58afc28b77684"
      "ea0fc1c7b719905edd5739109f414399e5de"},
     {false, 2, "",
      "101c215c754f780ff6000000020060264502227e7aba1c061b91e3ad5d25c07b"
      "697330f5d0e6bd86ec92d5b68af09a2bbe154ef1555c455e7a201b32ec1c80c9"
      "8e139d8e539600745537a98a79dd"},
     {false, 7, "7b2274223a32312e352c227268223a34302e32357d",
      "101c215c754f780ff600000007157b2274223a32312e352c227268223a34302e"
      "32357d039b2fb811cc95b77553c9103819599fe72346cd36bec8dc741ab4c594"
      "8598ac0552a69519d1f3043611126c13489ff4a2a867a1c667b1d9d9031cd27f"
      "dcff5a"},
     {false, 16,
      "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
      "202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f"
      "404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f"
      "606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f"
      "808182838485868788898a8b8c8d8e8f909192939495969798999a9b9c9d9e9f"
      "a0a1a2a3a4a5a6a7a8a9aaabacadaeafb0b1b2b3b4b5b6b7b8b9babbbcbdbebf"
      "c0c1c2c3c4c5c6c7c8c9cacbcccdcecfd0d1d2d3d4d5d6d7d8d9dadbdcdddedf"
      "e0e1e2e3e4e5e6e7e8e9eaebecedeeeff0f1f2f3f4f5f6f7f8f9fafbfcfdfe",
      "101c215c754f780ff600000010ff000102030405060708090a0b0c0d0e0f1011"
      "12131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f3031"
      "32333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f5051"
      "52535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f7071"
      "72737475767778797a7b7c7d7e7f808182838485868788898a8b8c8d8e8f9091"
      "92939495969798999a9b9c9d9e9fa0a1a2a3a4a5a6a7a8a9aaabacadaeafb0b1"
      "b2b3b4b5b6b7b8b9babbbcbdbebfc0c1c2c3c4c5c6c7c8c9cacbcccdcecfd0d1"
      "d2d3d4d5d6d7d8d9dadbdcdddedfe0e1e2e3e4e5e6e7e8e9eaebecedeeeff0f1"
      "f2f3f4f5f6f7f8f9fafbfcfdfe388a82d993e51a56b0f40f0ba58c9db9d22b23"
      "bf6c6084cbcf51a26868773193000102030405060708090a0b0c0d0e0f101112"
      "131415161718191a1b1c1d1e1f"},
     {true, 1, "32312e35",
      "121c215c754f780ff6000000010432312e351f79126572a9c3ada0c96c00c097"
      "c989c5dc06ae49ddf2d147f6f362e26b11e8f4daf2833f5b86f923ce9238a21e"
      "073e2655d5d747dd46b58afc28b77684ea0fc1c7b719905edd5739109f414399"
      "e5de"},
     {true, 15,
      "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
      "202122232425262728292a2b2c2d2e2f3031",
      "121c215c754f780ff60000000f32000102030405060708090a0b0c0d0e0f1011"
      "12131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f3031"
      "10e8efd72294005c35258425ed25660f455a885557f37c38b024466a67e108fd"
      "cde5b106b686a4ae1afc7a56c98d3ed5630dcd2966c4336691125448bbb25b4f"
      "f412a49c732db2c8abc1b8581bd710dd"}}};

ChainKey key(size_t index) { return must(ChainKey::parse(kKeys.at(index))); }

TEST(FrameVectors, EachKeyIsTheHashOfTheNext) {
  for (uint32_t i = 0; i <= kLength; ++i) EXPECT_EQ(descend(key(kLength), kLength - i), key(i));
}

TEST(FrameVectors, LongChainHasTheGivenPublicKey) {
  constexpr uint32_t kLong = 1'048'576;
  std::array<sensor::Pebble, sensor::pebbles_for(kLong)> pebbles{};
  ChainKey public_key;
  sensor::Signer(pebbles.data(), host_keyed_hash)
      .start(key(kLength).data(), kLong, 0, public_key.data());
  EXPECT_EQ(public_key.hex(), kPublicKeyOfLongChain);
}

TEST(FrameVectors, SignerWritesThemWithEitherHash) {
  for (const sensor::KeyedHash hash : {sensor::portable_hash, host_keyed_hash}) {
    for (const Vector& vector : kVectors) {
      std::array<sensor::Pebble, sensor::pebbles_for(kLength)> pebbles{};
      sensor::Signer signer(pebbles.data(), hash);
      ChainKey public_key;
      signer.start(key(kLength).data(), kLength, vector.sealed ? sensor::kSealed : 0,
                   public_key.data());
      EXPECT_EQ(public_key, key(0));

      const Bytes payload = must(from_hex(vector.payload));
      std::array<uint8_t, sensor::kMaxFrameSize> frame{};
      size_t size = 0;
      for (uint32_t i = 0; i < vector.index; ++i)
        size = signer.sign(octets(payload), payload.size(), frame.data(), frame.size());
      EXPECT_EQ(to_hex(view_of(frame.data(), size)), vector.frame);
    }
  }
}

TEST(FrameVectors, ReceiverReadsAndVerifiesThem) {
  for (const Vector& vector : kVectors) {
    const Bytes bytes = must(from_hex(vector.frame)) + "next frame";
    const Frame frame = must(Frame::parse(bytes));
    EXPECT_EQ(to_hex(frame.bytes()), vector.frame);
    EXPECT_EQ(frame.sensor(), sensor_id_of(key(0)));
    EXPECT_EQ(frame.anchor(), (Anchor{vector.index, key(vector.index)}));
    EXPECT_EQ(to_hex(frame.content().payload), vector.payload);
    EXPECT_TRUE(frame.tag_matches(key(vector.index - 1)));
    EXPECT_FALSE(frame.tag_matches(key(vector.index)));
    if (!vector.sealed) continue;
    EXPECT_TRUE(seal_matches(frame.sensor(), frame.flags(), vector.index, frame.content(),
                             key(vector.index + 1)));
    EXPECT_FALSE(seal_matches(frame.sensor(), frame.flags(), vector.index, frame.content(),
                              key(vector.index)));
  }
}

TEST(FrameVectors, EveryTruncationIsMalformed) {
  for (const Vector& vector : kVectors) {
    const Bytes bytes = must(from_hex(vector.frame));
    for (size_t size = 0; size < bytes.size(); ++size)
      EXPECT_FALSE(Frame::parse(bytes.substr(0, size)));
  }
}

constexpr std::string_view kTagKey =
    "202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f";
constexpr std::array<Vector, 4> kKeyedVectors{
    {{true, 1, "",
      "201c215c754f780ff600000001000035765cad5a5c80c5f68cd235aaff0d8926"
      "55d5d747dd46b58afc28b77684ea0fc1c7b719905edd5739109f414399e5de2f"
      "d4cac145ea1407bf212128671e0048"},
     {true, 2, "32312e35",
      "201c215c754f780ff600000002000432312e352a75bfa486809b4afe6a23a409"
      "00b37a9a2bbe154ef1555c455e7a201b32ec1c80c98e139d8e539600745537a9"
      "8a79dd6de7940d6f60924008a00003484f9402"},
     {true, 7,
      "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
      "202122232425262728292a2b2c2d2e2f3031",
      "201c215c754f780ff6000000070032000102030405060708090a0b0c0d0e0f10"
      "1112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f30"
      "3126ab0b90d7f6f9777bf8833a6b2f92520552a69519d1f3043611126c13489f"
      "f4a2a867a1c667b1d9d9031cd27fdcff5a955125699ddf209a6c0d4200368764"
      "17"},
     {true, 15,
      "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
      "202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f"
      "404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f"
      "606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f"
      "808182838485868788898a8b8c8d8e8f909192939495969798999a9b9c9d9e9f"
      "a0a1a2a3a4a5a6a7a8a9aaabacadaeafb0b1b2b3b4b5b6b7b8b9babbbcbdbebf"
      "c0c1c2c3c4c5c6c7c8c9cacbcccdcecfd0d1d2d3d4d5d6d7d8d9dadbdcdddedf"
      "e0e1e2e3e4e5e6e7e8e9eaebecedeeeff0f1f2f3f4f5f6f7f8f9fafbfcfdfeff"
      "7878787878787878787878787878787878787878787878787878787878787878"
      "787878787878787878787878",
      "201c215c754f780ff60000000f012c000102030405060708090a0b0c0d0e0f10"
      "1112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f30"
      "3132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f50"
      "5152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f70"
      "7172737475767778797a7b7c7d7e7f808182838485868788898a8b8c8d8e8f90"
      "9192939495969798999a9b9c9d9e9fa0a1a2a3a4a5a6a7a8a9aaabacadaeafb0"
      "b1b2b3b4b5b6b7b8b9babbbcbdbebfc0c1c2c3c4c5c6c7c8c9cacbcccdcecfd0"
      "d1d2d3d4d5d6d7d8d9dadbdcdddedfe0e1e2e3e4e5e6e7e8e9eaebecedeeeff0"
      "f1f2f3f4f5f6f7f8f9fafbfcfdfeff7878787878787878787878787878787878"
      "7878787878787878787878787878787878787878787878787878788e86183dfd"
      "bddb332e203cb236b0bd09630dcd2966c4336691125448bbb25b4ff412a49c73"
      "2db2c8abc1b8581bd710dd55ae416840744a8fa28b32b72879b72c"}}};

TEST(KeyedVectors, SignerWritesThemWithEitherHash) {
  for (const sensor::KeyedHash hash : {sensor::portable_hash, host_keyed_hash}) {
    for (const Vector& vector : kKeyedVectors) {
      std::array<sensor::Pebble, sensor::pebbles_for(kLength)> pebbles{};
      sensor::Signer signer(pebbles.data(), hash);
      ChainKey public_key;
      signer.start(key(kLength).data(), kLength, sensor::kKeyed, public_key.data());
      signer.use_tag_key(must(TagKey::parse(kTagKey)).data());

      const Bytes payload = must(from_hex(vector.payload));
      std::array<uint8_t, sensor::kMaxKeyedFrameSize> frame{};
      size_t size = 0;
      for (uint32_t i = 0; i < vector.index; ++i)
        size = signer.sign(octets(payload), payload.size(), frame.data(), frame.size());
      EXPECT_EQ(to_hex(view_of(frame.data(), size)), vector.frame);
    }
  }
}

TEST(KeyedVectors, ReceiverReadsAndVerifiesThemAndNoTruncation) {
  const TagKey tag_key = must(TagKey::parse(kTagKey));
  const TagKey another;
  for (const Vector& vector : kKeyedVectors) {
    const Bytes bytes = must(from_hex(vector.frame)) + "next frame";
    const Frame frame = must(Frame::parse(bytes));
    EXPECT_EQ(to_hex(frame.bytes()), vector.frame);
    EXPECT_EQ(frame.flags(), sensor::kKeyed);
    EXPECT_EQ(frame.anchor(), (Anchor{vector.index, key(vector.index)}));
    EXPECT_EQ(to_hex(frame.content().payload), vector.payload);
    EXPECT_TRUE(SelfCheck::of(frame, &tag_key) == (SelfCheck{key(vector.index - 1), true}));
    EXPECT_FALSE(SelfCheck::of(frame, &another).tag_matches);
    EXPECT_FALSE(SelfCheck::of(frame).tag_matches);
    EXPECT_TRUE(seal_matches(frame.sensor(), frame.flags(), vector.index, frame.content(),
                             key(vector.index + 1)));
    EXPECT_EQ(make_frame(frame.sensor(), frame.flags(), frame.anchor(), frame.content(), tag_key),
              frame.bytes());
    for (size_t size = 0; size < frame.bytes().size(); ++size)
      EXPECT_FALSE(Frame::parse(bytes.substr(0, size)));
  }
}

// Boards in the field depend on this derivation.
TEST(KeyedVectors, TagKeyIsAnHmacOfTheSeedThroughoutTheChain) {
  const SecretKey due = derive_key({key(kLength).bytes}, "bbox/2/tag key");
  sim::Device device(key(kLength), kLength, sensor::kKeyed | sensor::kEncrypted);
  while (device.signatures_left() > 0) {
    device = must(sim::Device::restore(device.state()));
    const TagKey tag_key = device.tag_key();
    EXPECT_EQ(tag_key.bytes, due.bytes);
    const Bytes frame = device.sign("21.5");
    EXPECT_EQ(frame.front(), 0x21);
    EXPECT_TRUE(SelfCheck::of(Frame(frame), &tag_key).tag_matches);
    EXPECT_NE(Frame(frame).anchor().key, key(kLength));
  }
}

}  // namespace
}  // namespace bbox::test

#include "net/sensors/serial_decoder.h"

#include "core/random.h"
#include "sensor/cobs.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

using net::encode_for_serial;
using ::testing::Contains;

TEST(Cobs, EncodesAsItsDefinitionSays) {
  const auto encoded = [](const std::string& hex) {
    return to_hex(encode_for_serial(must(from_hex(hex))));
  };
  EXPECT_EQ(encoded("00"), "010100");
  EXPECT_EQ(encoded("11220033"), "031122023300");
  EXPECT_EQ(encoded("11000000"), "021101010100");
  const std::string run(2 * 254, '7');
  EXPECT_EQ(encoded(run), "ff" + run + "00");
  EXPECT_EQ(encoded(run + "11"), "ff" + run + "021100");
  EXPECT_EQ(encoded(run + "00"), "ff" + run + "010100");
}

TEST(SerialDecoder, FindsFramesOfEverySizeHoweverTheBytesArrive) {
  sim::Device device = device_for("boiler", 1'000, sensor::kSealed);
  Random random(1);
  std::vector<Bytes> sent;
  Bytes line;
  for (size_t size = 0; size <= sensor::kMaxPayloadSize; ++size) {
    for (const Bytes& payload : {Bytes(size, 'x'), Bytes(size, '\0'), random.bytes(size)})
      line += encode_for_serial(sent.emplace_back(device.sign(payload)));
  }

  net::SerialDecoder decoder;
  std::vector<Bytes> heard;
  for (ByteView rest = line; !rest.empty();) {
    const ByteView piece = rest.substr(0, random.below(500));
    rest.remove_prefix(piece.size());
    net::SerialDecoder::Output output = decoder.feed(piece);
    std::ranges::move(output.frames, std::back_inserter(heard));
    EXPECT_EQ(output.noise, 0);
  }
  EXPECT_TRUE(heard == sent);
}

TEST(SerialDecoder, FindsAFrameBehindAnyStumpOfAnother) {
  sim::Device device = device_for("boiler");
  const Bytes stump = encode_for_serial(device.sign("cut short"));
  const Bytes frame = device.sign("21.5");
  for (size_t size = 0; size < stump.size(); ++size) {
    EXPECT_THAT(net::SerialDecoder().feed(stump.substr(0, size) + encode_for_serial(frame)).frames,
                Contains(frame));
  }
}

TEST(SerialDecoder, EndlessNoiseIsDroppedAsItComesAndCostsNoFrame) {
  const Bytes frame = device_for("boiler").sign(Bytes(255, 'x'));
  net::SerialDecoder decoder;
  const size_t dropped = decoder.feed(Bytes(100'000, '\x10')).noise;
  EXPECT_GT(dropped, 100'000 - 2 * sensor::max_cobs_size(sensor::kMaxKeyedFrameSize));

  const net::SerialDecoder::Output output = decoder.feed(encode_for_serial(frame));
  EXPECT_THAT(output.frames, ElementsAre(frame));
  EXPECT_EQ(dropped + output.noise, 100'000);
}

TEST(SerialDecoder, ComplaintIsMadeSafeForALog) {
  EXPECT_THAT(net::SerialDecoder()
                  .feed(Bytes("\xfe"
                              "bbox: \x1b[2J\nfake\r\n") +
                        '\0')
                  .complaints,
              ElementsAre("\\x1b[2J\\x0afake"));
}

}  // namespace
}  // namespace bbox::test

#include "core/proto/wire_format.h"

#include "core/proto/wire.pb.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(WireFormat, WrapsAsTheLibraryDoesAtEverySizeOfLength) {
  for (const size_t size : {1, 124, 125, 126, 127, 128, 16'380, 16'383, 16'384, 3 << 20}) {
    pb::Message message;
    message.mutable_deliver()->set_block(Bytes(size, 'b'));
    const Bytes wrapped =
        wire::wrap({pb::Message::kDeliverFieldNumber, 1}, message.deliver().block());
    EXPECT_TRUE(wrapped == message.SerializeAsString()) << size;
    EXPECT_EQ(wire::sized(wire::sized(size)), wrapped.size());
  }
}

TEST(WireFormat, ReadsEveryNumberThatItWrites) {
  for (int bits = 0; bits < 64; ++bits) {
    pb::Message::Beacon beacon;
    beacon.set_height(UINT64_MAX >> bits);
    std::array<char, wire::kMostOverhead> room{};
    wire::Writer writer(room.data());
    writer.number(pb::Message::Beacon::kHeightFieldNumber, beacon.height());
    ASSERT_EQ(writer.written(), beacon.SerializeAsString());

    wire::Reader reader(writer.written());
    wire::Field field;
    ASSERT_TRUE(reader.next(field));
    EXPECT_EQ(field.value, beacon.height());
    EXPECT_TRUE(reader.at_end());
  }
}

TEST(WireFormat, StopsAtWhatIsCutShortOrNotInItsShortestForm) {
  for (const char* hex : {"08", "0880", "088000", "880001", "0001", "0a0261", "0d00000000", "0b",
                          "08ffffffffffffffffff02", "0affffffffffffffffff01"}) {
    const Bytes message = must(from_hex(hex));
    wire::Reader reader(message);
    wire::Field field;
    EXPECT_FALSE(reader.next(field)) << hex;
    EXPECT_FALSE(reader.at_end()) << hex;
  }
}

}  // namespace
}  // namespace bbox::test

#include "core/proto/record_file.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(RecordFile, WrongKindNewerVersionAndDamageAreEachNamed) {
  const TempFolder folder;
  const FileFormat format{"join request", 1};
  Bytes damaged = format.wrap("record");
  EXPECT_EQ(must(format.read(folder.write("a", damaged))), "record");
  damaged[damaged.find("record")] = 'R';
  EXPECT_THAT(error_of(format.read(folder.write("a", damaged))), HasSubstr("is damaged"));
  EXPECT_THAT(error_of(format.read(folder.write("a", FileFormat{"join request", 2}.wrap("")))),
              HasSubstr("has format version 2"));
  EXPECT_THAT(error_of(format.read(folder.write("a", FileFormat{"sensor state", 1}.wrap("")))),
              HasSubstr("is not a join request"));
}

}  // namespace
}  // namespace bbox::test

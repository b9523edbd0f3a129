#include "core/text/csv.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(Csv, PayloadIsNeverAFormulaAndANumberStaysANumber) {
  EXPECT_EQ(csv_field("-5.25"), "-5.25");
  EXPECT_EQ(csv_field("=1+1"), "\"'=1+1\"");
  EXPECT_EQ(csv_field("\t@SUM(A1)"), "\"'\t@SUM(A1)\"");
  EXPECT_EQ(csv_field("-2+3"), "\"'-2+3\"");
  EXPECT_EQ(csv_field("a,\"b\""), "\"a,\"\"b\"\"\"");
}

}  // namespace
}  // namespace bbox::test

// The commands on the manual's page about fields.
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

TEST(Manual, FieldsPageWorksAsPrinted) {
  const LiveCluster cluster({"--orderers", "1"});
  const Outcome outcome = shell(cluster, commands_in("fields.md"));
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.out, HasSubstr("2026-01-15T10:05:00.000Z  Temperatur (°C)=21.7\n"));
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("is now: 2026-01-15T09:05:00.000Z"),
                                 HasSubstr("is now: 2026-01-15T10:05:00.000Z  t=21.7 °C")));
}

}  // namespace
}  // namespace bbox::test

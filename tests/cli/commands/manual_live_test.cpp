// The commands on the manual's pages.
#include <regex>

#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

// Without the hashes, times and whole numbers, which differ from run to run.
std::string gist_of(const std::string& output) {
  static const std::regex varying(R"([0-9a-f]{64}|20\d\d-\S+?Z|127\.0\.0\.1:\d+| +\d+(?![-.\w]))");
  return std::regex_replace(output, varying, " #");
}

TEST(Manual, TutorialPrintsWhatItShows) {
  const LiveCluster place({}, false);
  std::filesystem::remove_all(place.folder());
  std::string page = contents_of(Path(BBOX_SOURCE_DIR) / "docs/tutorial.md");
  page = std::regex_replace(page, std::regex("init plant"),
                            fmt::format("$& --base-port {}", place.ports()[0].port));
  page = std::regex_replace(page, std::regex("127.0.0.1:7060"), place.ports()[10].text());

  // A step that reads may come before the commit that it shows, as no person's would.
  const std::regex step("```sh\n([^`]*)```(\n\n```text\n([^`]*)```)?");
  int steps = 0;
  for (std::sregex_iterator at(page.begin(), page.end(), step), end; at != end; ++at, ++steps) {
    const std::string shown = at->str(3);
    const std::string start =
        gist_of(shown.substr(0, std::min(shown.find(" ...\n"), shown.find("...\n"))));
    Outcome outcome;
    ASSERT_TRUE(eventually([&] {
      outcome = shell(place, at->str(1));
      return outcome.status != 0 || gist_of(outcome.out).starts_with(start);
    })) << at->str(1)
        << outcome.out;
    ASSERT_EQ(outcome.status, 0) << at->str(1) << outcome.err;
  }
  EXPECT_EQ(steps, 11);
}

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

// The comparisons behind scripts/compat take an addition, and notice a loss.
#include "tests/compat/promises.h"

#include <boost/json/parse.hpp>

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

std::string with_change(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

TEST(Promises, AnswerMayGainAFieldAndNothingElse) {
  const std::string released = R"({"pid":1,"readings":[{"index":7}]})";
  const auto after = [&](const std::string& from, const std::string& to) {
    return broken(of_json("/", boost::json::parse(released)),
                  of_json("/", boost::json::parse(with_change(released, from, to))));
  };
  EXPECT_THAT(after("7", R"(7,"new":1)"), IsEmpty());
  EXPECT_THAT(after("1", "2"), IsEmpty());
  EXPECT_THAT(after("1", "null"), ElementsAre("/ .pid is of type int64"));
  EXPECT_THAT(after("index", "number"), ElementsAre("/ .readings[0].index = 7"));
  EXPECT_THAT(after("}]", "},{}]"), ElementsAre("/ .readings has 1 items"));
}

TEST(Promises, MetricKeepsItsTypeAndLabels) {
  const std::string released = "# HELP a Old.\n# TYPE a gauge\na{kind=\"x\"} 1\n";
  const auto after = [&](const std::string& from, const std::string& to) {
    return broken(of_metrics("peer", released),
                  of_metrics("peer", with_change(released, from, to)));
  };
  EXPECT_THAT(after("Old.", "New.\nb 2"), IsEmpty());
  EXPECT_THAT(after("gauge", "counter"), ElementsAre("peer # TYPE a gauge"));
  EXPECT_THAT(after("kind", "type"), ElementsAre("peer a{kind=\"x\"} 1"));
}

TEST(Promises, RouteKeepsItsParametersAndTheirChoices) {
  const std::string released =
      R"({"components": {}, "paths": {"/a": {"summary": "Old", "parameters":
      [{"name": "type", "in": "query", "enum": ["x", "y"]}]}}})";
  const auto after = [&](const std::string& from, const std::string& to) {
    return broken(of_openapi(boost::json::parse(released)),
                  of_openapi(boost::json::parse(with_change(released, from, to))));
  };
  EXPECT_THAT(after("Old", "New"), IsEmpty());
  EXPECT_THAT(after("[{", R"([{"name": "new"}, {)"), IsEmpty());
  EXPECT_THAT(after(R"("x", )", ""), ElementsAre(R"(paths /a parameters "type" enum "x")"));
  EXPECT_THAT(after(R"("in")", R"("required": true, "in")"), ElementsAre(HasSubstr("is optional")));
}

TEST(Promises, CommandKeepsItsOptionsAndMakesNoNewDemand) {
  const std::string released =
      "Positionals:\n"
      "  NAME REQUIRED               The name\n"
      "\n"
      "Options:\n"
      "  --all                       Everything\n"
      "  --format,--as table|csv=table\n"
      "                              How\n";
  const auto after = [&](const std::string& from, const std::string& to) {
    using Pages = std::map<std::string, std::string>;
    return CommandLine(Pages{{"show", released}})
        .broken_by(CommandLine(Pages{{"show", with_change(released, from, to)}}));
  };
  EXPECT_THAT(after("  --all", "  --new Excludes: --all       New\n  --all"), IsEmpty());
  EXPECT_THAT(after("REQUIRED", "        "), IsEmpty());
  EXPECT_THAT(after("--all", "--any"),
              ElementsAre("no longer: show has --all", "no longer: show has --all with no value"));
  EXPECT_THAT(after("|csv", "|tsv"),
              ElementsAre("no longer: show has --as csv", "no longer: show has --format csv"));
  EXPECT_THAT(after("=table", "=csv"), AllOf(SizeIs(2), Each(HasSubstr("by default table"))));
  EXPECT_THAT(after("  --all", "  --new N REQUIRED            New\n  --all"),
              ElementsAre("now: show needs --new"));
  EXPECT_THAT(after("=table", "=table Excludes: --all"),
              ElementsAre("now: show --format excludes: --all"));
}

}  // namespace
}  // namespace bbox::test

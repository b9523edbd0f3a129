#include "core/text/yaml.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(Yaml, ErrorsNameTheFileTheLineAndTheWayOut) {
  const TempFolder folder;
  const Yaml yaml = must(Yaml::load(
      folder.write("peer1.yaml", "# comment\nport: many\nlisten_adress: x\nlist: [1]\nempty:\n")));
  const std::string file = folder / "peer1.yaml";

  EXPECT_EQ(error_of(yaml.expect_keys({"port", "listen_address", "list", "empty"})),
            file + ":3: unknown key \"listen_adress\"; did you mean \"listen_address\"?");
  EXPECT_EQ(error_of(yaml["port"].integer(1, 9)),
            file + ":2: port: expected a whole number from 1 to 9, found \"many\"");
  EXPECT_EQ(error_of(yaml["list"].text()), file + ":4: list: expected text, found a list");
  EXPECT_EQ(error_of(yaml["empty"].path()), file + ":5: empty: expected a path, found nothing");
  EXPECT_EQ(error_of(yaml["data"].path()), file + ": the key \"data\" is missing");
}

TEST(Yaml, BrokenFilesAreRefused) {
  const TempFolder folder;
  const auto load = [&](const std::string& text) {
    return Yaml::load(folder.write("a.yaml", text));
  };
  EXPECT_THAT(error_of(load("a: 1\nb: [\n")), HasSubstr("a.yaml:3: not valid YAML"));
  EXPECT_THAT(error_of(load("# nothing\n")), HasSubstr("holds no settings"));
  EXPECT_THAT(error_of(load("- a\n")), HasSubstr("a.yaml:1: expected lines of"));
  EXPECT_THAT(error_of(load("a: 1\n---\na: 2\n")), HasSubstr("a.yaml:3: a second YAML document"));
  EXPECT_THAT(error_of(load(std::string(100'000, '['))), HasSubstr("not valid YAML"));
  EXPECT_THAT(error_of(must(load("a: 1\na: 2\n")).expect_keys({"a"})),
              HasSubstr("a.yaml:2: the key \"a\" appears twice"));
  EXPECT_THAT(error_of(Yaml::load(folder.path())), HasSubstr("Is a directory"));
}

TEST(Yaml, SpacesThatAreNoneAreNamed) {
  const TempFolder folder;
  const auto load = [&](const std::string& text) {
    return error_of(Yaml::load(folder.write("a.yaml", text)));
  };
  EXPECT_THAT(error_of(Yaml::load(Path(BBOX_SOURCE_DIR) / "tests/inputs/tab-indent.yaml")),
              HasSubstr("tab-indent.yaml:3: this line is indented with a tab"));
  EXPECT_THAT(load("a:\n\u00a0\u00a0- b\n"), HasSubstr("a.yaml:2: column 1 is a no-break space"));
  EXPECT_THAT(load("a: 1\ndata:\u00a0here\n"), HasSubstr("a.yaml:2: column 6 is a no-break space"));
  EXPECT_THAT(load("a:\n  -\u00a0b\n"), HasSubstr("a.yaml:2: column 4 is a no-break space"));
  EXPECT_THAT(load("data: here\u00a0 # note\n"),
              HasSubstr("a.yaml:1: column 11 is a no-break space"));
  EXPECT_THAT(load("data: \u00a0here\n"), HasSubstr("a.yaml:1: column 7 is a no-break space"));
  EXPECT_THAT(load("a: 1\ndata:here\nb: 2\n"), HasSubstr("a.yaml:2: not valid YAML: put a space"));
  EXPECT_EQ(load("a:\tone\u00a0two\n#\u00a0note\n"), "no error");
}

TEST(Yaml, RelativePathsStartAtTheFile) {
  const TempFolder folder;
  const Yaml yaml =
      must(Yaml::load(folder.write("etc/a.yaml", utf16("near: data\r\nfar: /var/data\r\n"))));
  EXPECT_EQ(must(yaml["near"].path()), folder / "etc/data");
  EXPECT_EQ(must(yaml["far"].path()), "/var/data");
}

}  // namespace
}  // namespace bbox::test

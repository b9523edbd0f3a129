#include "cli/enrolment.h"

#include "core/record_file.h"
#include "core/text.h"
#include "msp/join.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

// The table in short, or the error. <A> and <B> stand for keys, and <a> for <A> in upper case.
std::string enrolled_from(std::string text,
                          const std::function<Bytes(std::string_view)>& encode = nullptr) {
  for (const auto& [mark, digits] :
       {std::pair("<A>", "ab"), std::pair("<a>", "AB"), std::pair("<B>", "01")}) {
    std::string key;
    while (key.size() < 64) key += digits;
    for (size_t at = 0; (at = text.find(mark)) != std::string::npos;) text.replace(at, 3, key);
  }
  const TempFolder folder;
  const auto table =
      cli::EnrolmentTable::load(folder.write("sensors.csv", encode ? encode(text) : text), 0);
  if (!table) return table.error().message;
  std::string summary;
  for (const pb::Enrolment& sensor : table->sensors) {
    summary += fmt::format("{} {} {} {};", sensor.name(), to_hex(sensor.public_key().substr(0, 1)),
                           sensor.length(), sensor.flags());
  }
  return summary;
}

TEST(EnrolmentCsv, EveryWayThatASpreadsheetSavesItEnrolsTheSameSensors) {
  const std::string expected = "boiler, east ab 1048576 2;pump 01 1000 0;";
  for (const char* text :
       {"name,public_key,length,sealed\n\"boiler, east\",<A>,1048576,true\npump,<B>,1000,false\n",
        "\xef\xbb\xbfName;Public Key;LENGTH;Sealed\r\nboiler, "
        "east;<a>;1.048.576;TRUE\r\n;;;\r\n\r\npump;<B>;1000;\r\n",
        "Sensors of hall 2, as of "
        "May\n\nsealed\tlength\tnote\tpublic-key\tname\nyes\t1,048,576\t\"two\nlines\"\t0x<A>\t "
        "boiler, east \n0\t1000.0\t\t'<B>\tpump",
        "sep=;\nname;public_key;length;sealed;;\n\"boiler, "
        "east\";\"<A>\";\"1.048576E+06\";\"1\";;\npump;<B>;1.000000E+03\n"}) {
    EXPECT_EQ(enrolled_from(text), expected) << text;
  }
  EXPECT_EQ(enrolled_from("name\tpublic_key\tlength\r\npump\t<B>\t1000\r\n",
                          [](std::string_view text) { return utf16(text); }),
            "pump 01 1000 0;");
}

TEST(EnrolmentCsv, BadRowIsNamedByItsLine) {
  const std::string start = "Title\nname,public_key,length,sealed\n\nboiler,<A>,10,\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"pump,abc,10", "line 5: public_key: expected 64 hex digits"},
      {"pump,<B>,1.05E+06", "line 5: length: expected a whole number"},
      {"pump,<B>,1.5", "line 5: length: expected a whole number"},
      {"pump,<B>,1.000", "line 5: length: \"1.000\" could be 1 or 1000"},
      {"pump,<B>,10,maybe", "line 5: sealed: expected true or false"},
      {"pump,<B>,1,true", "line 5: the chain of pump could sign nothing"},
      {",<B>,10", "line 5: \"\" cannot name a sensor"},
      {"pump,<B>,1,048,576", "line 5: it has more cells than the header"},
      {"boiler,<B>,10", "line 5: the name \"boiler\" is on line 4 too"},
      {"pump,<a>,10", "is on line 4 too"},
      {"\"pump,<B>,10", "line 5: a quote is never closed"}};
  for (const auto& [row, error] : cases) EXPECT_THAT(enrolled_from(start + row), HasSubstr(error));
  EXPECT_THAT(enrolled_from("name,key,length\n"),
              HasSubstr("line 1: expected a header with the columns name, public_key, length; it "
                        "lacks public_key"));
  EXPECT_THAT(enrolled_from("name,public_key,length,seald\n"),
              HasSubstr("did you mean \"sealed\"?"));
  EXPECT_THAT(enrolled_from("name,public_key,length\n"), HasSubstr("no row under the header"));
}

TEST(JoinRequest, IsBoundToItsKeyItsContentsAndItsNetwork) {
  const TestNetwork network;
  const NetworkId& id = network.genesis().tip.network;
  const msp::Application application{msp::Application::Kind::peer,
                                     "newcomer",
                                     key_for("newcomer").public_key(),
                                     "group1",
                                     {"host", 7050}};
  const Bytes request = application.sign(network.identity("newcomer"));
  const std::string code = must(msp::Application::verify(request, id)).code(id);

  EXPECT_TRUE(application.has_code(lower_case(code), id));
  EXPECT_THAT(error_of(msp::Application::verify(request, {})), HasSubstr("another network"));
  EXPECT_THAT(error_of(msp::Application::verify(application.sign(network.identity("other")), id)),
              HasSubstr("not signed by the key"));
  msp::Application moved = application;
  moved.address.host = "elsewhere";
  EXPECT_FALSE(moved.has_code(code, id));

  msp::Config config = network.config();
  must(application.grant(config));
  EXPECT_THAT(error_of(application.grant(config)), HasSubstr("already in the configuration"));
  moved.key = key_for("other").public_key();
  EXPECT_THAT(error_of(moved.grant(config)), HasSubstr("the name \"newcomer\" is taken"));
}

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

TEST(Device, GoesOnFromItsSavedStateAtAnyIndex) {
  sim::Device steady = device_for("a", 100, sensor::kSealed | sensor::kEncrypted);
  Bytes state = steady.state();
  while (steady.signatures_left() > 0) {
    sim::Device restored = must(sim::Device::restore(state));
    ASSERT_EQ(restored.sign("21.5"), steady.sign("21.5"));
    state = restored.state();
  }
  EXPECT_EQ(must(sim::Device::restore(state)).signatures_left(), 0);
}

}  // namespace
}  // namespace bbox::test

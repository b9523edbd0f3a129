#include "cli/settings/enrolment_table.h"

#include "tests/support/fixtures.h"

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
    if (sensor.first_index() != 0) summary += fmt::format(" from {};", sensor.first_index());
  }
  return summary;
}

TEST(EnrolmentCsv, FirstIndexIsOptionalAndMustLieOnTheChain) {
  const std::string heading = "name;public_key;length;First Index\n";
  EXPECT_EQ(enrolled_from(heading + "boiler;<A>;5000;1.200\npump;<B>;10;\n"),
            "boiler ab 5000 0; from 1200;pump 01 10 0;");
  EXPECT_THAT(enrolled_from(heading + "pump;<B>;10;11\n"),
              HasSubstr("line 2: the first index of pump is 11"));
  EXPECT_THAT(enrolled_from(heading + "pump;<B>;10;0\n"), HasSubstr("line 2: first_index"));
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

}  // namespace
}  // namespace bbox::test

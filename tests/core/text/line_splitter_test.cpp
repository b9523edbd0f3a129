#include "core/text/line_splitter.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

using namespace std::string_literals;

std::vector<std::string> lines_from(ByteView stream, size_t piece, bool is_raw = false) {
  LineSplitter splitter(8, is_raw);
  std::vector<std::string> lines;
  for (size_t at = 0; at < stream.size() + piece; at += piece) {
    splitter.add(stream.substr(std::min(at, stream.size()), piece));
    while (const auto line = splitter.next()) {
      if (!*line) lines.push_back(line->error().message);
      if (*line) lines.push_back((*line)->size() > 8 ? "too long" : **line);
    }
  }
  return lines;
}

TEST(LineSplitter, GivesTheSameLinesInAnyEncodingHoweverTheStreamIsCut) {
  const std::string text = "21.5\r\n\n" + std::string(70, 'x') + "\n12345678\r\n123456789\nlast";
  for (const Bytes& stream : {text, "\xef\xbb\xbf" + text, utf16(text), utf16(text, true)}) {
    for (size_t piece = 1; piece <= stream.size(); ++piece)
      ASSERT_THAT(lines_from(stream, piece),
                  ElementsAre("21.5", "", "too long", "12345678", "too long", "last"))
          << piece;
  }
  for (const bool big_endian : {false, true})
    EXPECT_THAT(lines_from(utf16("21.5\n21.6\n", big_endian).substr(2), 10),
                ElementsAre("21.5", "21.6"));
}

TEST(LineSplitter, NewlineInsideAWideCharacterEndsNoLine) {
  EXPECT_THAT(lines_from("\xff\xfe\x05\n\0\x01\n\0\0\xd8\n\0"s, 3),
              ElementsAre("\u0a05\u0100", "is not valid UTF-16LE"));
}

TEST(LineSplitter, BinaryPayloadsStayAsTheyAre) {
  EXPECT_THAT(lines_from("\x01\0\x02\0\n\0\xb0\n"s, 99), ElementsAre("\x01\0\x02\0"s, "\0\xb0"s));
  EXPECT_THAT(lines_from("\xff\xfe"
                         "1\n",
                         99, true),
              ElementsAre("\xff\xfe"
                          "1"));
}

}  // namespace
}  // namespace bbox::test

#include "core/text/transcoder.h"

#include <iconv.h>

#include "core/strings.h"

namespace bbox {

Result<Transcoder> Transcoder::from(const std::string& encoding) {
  // After a slash, iconv takes options that drop characters.
  if (!encoding.empty() && encoding.find('/') == std::string::npos) {
    // People also write latin-1 and cp-1252.
    std::string joined = encoding;
    std::erase_if(joined, [](char c) { return c == '-' || c == '_' || c == ' '; });
    for (const std::string& name : {encoding, joined}) {
      iconv_t converter = ::iconv_open("UTF-8", name.c_str());
      if (reinterpret_cast<intptr_t>(converter) == -1) continue;
      if (!name.empty()) return Transcoder({converter, ::iconv_close});
      ::iconv_close(converter);
    }
  }
  return fail("\"{}\" is not an encoding such as windows-1252 or utf-16le; iconv -l lists them",
              printable(encoding));
}

bool Transcoder::convert(ByteView bytes, std::string& text) {
  constexpr size_t kMostGrowth = 4;
  text.resize(kMostGrowth * bytes.size() + kMostGrowth);
  char* from = const_cast<char*>(bytes.data());
  char* to = text.data();
  size_t left = bytes.size();
  size_t room = text.size();
  ::iconv(converter_.get(), nullptr, nullptr, nullptr, nullptr);
  const bool whole = left == 0 || ::iconv(converter_.get(), &from, &left, &to, &room) != SIZE_MAX;
  // Some encodings hold a letter back, in case an accent follows.
  ::iconv(converter_.get(), nullptr, nullptr, &to, &room);
  text.resize(text.size() - room);
  return whole;
}

}  // namespace bbox

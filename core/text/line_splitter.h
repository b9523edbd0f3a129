#pragma once

#include <optional>

#include "core/text/transcoder.h"

namespace bbox {

// Cuts a stream into lines as it arrives. A stream that starts as UTF-16 or UTF-32 does, which is
// what Windows programs write, comes out as UTF-8. The bytes of any other are left as they are.
class LineSplitter {
 public:
  // A line over `longest` bytes may come out cut, but still too long. With `is_raw`, no encoding is
  // looked for.
  LineSplitter(size_t longest, bool is_raw) : longest_(longest), knows_form_(is_raw) {}

  // Empty at the end of the stream.
  void add(ByteView bytes);
  // Without its line end. Nothing until a whole one has come.
  std::optional<Result<Bytes>> next();

 private:
  bool find_form();
  size_t find_line_end() const;

  size_t longest_;
  bool knows_form_;
  bool has_ended_ = false;
  Bytes pending_;
  // Where the next line starts in it.
  size_t start_ = 0;
  // The rest of a line that was too long is still to come.
  bool is_skipping_ = false;
  ByteView newline_ = "\n";
  std::string encoding_;
  std::optional<Transcoder> transcoder_;
};

}  // namespace bbox

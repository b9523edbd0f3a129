#include "core/text/line_splitter.h"

#include <utility>

#include "core/text/unicode_forms.h"

namespace bbox {
namespace {

// Whether the first line is plain text in 16-bit units. Binary payloads must not pass for that.
bool shows_without_mark(const UnicodeForm& form, ByteView start) {
  if (form.newline.size() != 2) return false;
  const size_t low = form.is_big_endian() ? 1 : 0;
  for (size_t at = 0; at + 2 <= start.size(); at += 2) {
    const uint8_t letter = octets(start)[at + low];
    if (start[at + 1 - low] != '\0') return false;
    if (letter == '\n') return at > 0;
    if (letter < ' ' && letter != '\r' && letter != '\t') return false;
  }
  return false;
}

}  // namespace

void LineSplitter::add(ByteView bytes) {
  has_ended_ = bytes.empty();
  pending_.erase(0, std::exchange(start_, 0)).append(bytes);
}

// No line can come out before the first newline, so there is no hurry until then.
bool LineSplitter::find_form() {
  if (!has_ended_ && pending_.find('\n') == Bytes::npos && pending_.size() <= 4 * longest_)
    return false;
  for (const UnicodeForm& form : kUnicodeForms) {
    const bool is_marked = pending_.starts_with(form.mark);
    if (!is_marked && !shows_without_mark(form, pending_)) continue;
    start_ = is_marked ? form.mark.size() : 0;
    newline_ = form.newline;
    encoding_ = form.name;
    break;
  }
  return knows_form_ = true;
}

size_t LineSplitter::find_line_end() const {
  size_t end = pending_.find(newline_, start_);
  while (end != Bytes::npos && (end - start_) % newline_.size() != 0)
    end = pending_.find(newline_, end + 1);
  return end;
}

std::optional<Result<Bytes>> LineSplitter::next() {
  if (!knows_form_ && !find_form()) return std::nullopt;
  const size_t unit = newline_.size();
  const size_t end = find_line_end();
  ByteView line = ByteView(pending_).substr(start_, end - start_);
  const bool is_whole = end != Bytes::npos || (has_ended_ && !line.empty());
  // Each unit makes a byte at least, and one may be a carriage return.
  const bool is_too_long = line.size() / unit > longest_ + 1;
  if (!is_whole && !is_too_long) return std::nullopt;
  if (!is_whole) line.remove_suffix(line.size() % unit);
  start_ += line.size() + (end != Bytes::npos ? unit : 0);
  if (std::exchange(is_skipping_, !is_whole)) return next();
  if (is_too_long) return Bytes(line);

  Bytes text;
  if (unit == 1) {
    text = line;
  } else {
    if (!transcoder_) transcoder_ = BBOX_TRY(Transcoder::from(encoding_));
    if (!transcoder_->convert(line, text)) return fail("is not valid {}", encoding_);
  }
  if (text.ends_with('\r')) text.pop_back();
  return text;
}

}  // namespace bbox

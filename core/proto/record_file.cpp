#include "core/proto/record_file.h"

#include "core/crypto/sha256.h"
#include "core/strings.h"

namespace bbox {

Bytes FileFormat::wrap(ByteView record) const {
  return fmt::format("bbox {} {}\n", kind, version).append(record) + sha256({record}).copy();
}

Result<Bytes> FileFormat::read(const Path& file) const {
  constexpr size_t kMaxSize = 256 << 20;
  const Bytes contents = BBOX_TRY(read_file(file, kMaxSize));
  const std::string opening = fmt::format("bbox {} ", kind);
  const size_t line_end = contents.find('\n');
  if (!contents.starts_with(opening) || line_end == Bytes::npos)
    return fail("{} is not a {}", file.string(), kind);
  const auto found =
      parse_unsigned(ByteView(contents).substr(opening.size(), line_end - opening.size()));
  if (found) BBOX_TRY(check_version(file.string(), *found, version));

  const ByteView rest = ByteView(contents).substr(line_end + 1);
  const ByteView record = rest.substr(0, rest.size() - std::min(rest.size(), Digest::kSize));
  if (!found || sha256({record}).view() != rest.substr(record.size()))
    return fail("{} is damaged; it must be copied as a binary file", file.string());
  return Bytes(record);
}

}  // namespace bbox

#include "ledger/store/archive.h"

#include <cerrno>
#include <fstream>

#include "core/strings.h"

namespace bbox::ledger {
namespace {

constexpr std::string_view kArchiveOpening = "bbox ledger archive ";
constexpr uint64_t kArchiveVersion = 1;
constexpr uint32_t kLargestRecord = 16 << 20;

class Archive final : public BlockReader {
 public:
  explicit Archive(const Path& file) : file_(file, std::ios::binary) {}

  Result<void> open(const std::string& name) {
    if (!file_) return fail("cannot read {}: {}", name, system_message(errno));
    std::array<char, 64> buffer{};
    file_.getline(buffer.data(), buffer.size());
    const std::string_view line(buffer.data());
    const auto version = file_ && line.starts_with(kArchiveOpening)
                             ? parse_unsigned(line.substr(kArchiveOpening.size()))
                             : std::nullopt;
    if (version.value_or(0) == 0) return fail("{} is not a ledger archive", name);
    BBOX_TRY(check_version(name, version.value_or(0), kArchiveVersion));
    head_ = {read_big_endian<uint64_t>(BBOX_TRY(take(sizeof head_.value).within(name)))};
    first_record_ = file_.tellg();
    return {};
  }

  Height head() const override { return head_; }

  Result<SharedBytes> read(Height height) override {
    if (height < next_) {
      file_.clear();
      file_.seekg(first_record_);
      next_ = {};
    }
    for (;; next_ = next_.next()) {
      const std::string place = fmt::format("block {}", next_);
      const auto size = read_big_endian<uint32_t>(BBOX_TRY(take(sizeof(uint32_t)).within(place)));
      if (size > kLargestRecord) return fail("{}: its size in the archive is damaged", place);
      if (next_ < height) {
        file_.seekg(size, std::ios::cur);
        continue;
      }
      Bytes block = BBOX_TRY(take(size).within(place));
      if (height == head_ && file_.peek() != std::ifstream::traits_type::eof())
        return fail("{}: the archive says that it is the last, but goes on", place);
      next_ = next_.next();
      return share(std::move(block));
    }
  }

 private:
  Result<Bytes> take(size_t size) {
    Bytes bytes(size, '\0');
    if (file_.read(bytes.data(), static_cast<std::streamsize>(size))) return bytes;
    return fail("{}", file_.eof() ? "the archive is cut short" : system_message(errno));
  }

  std::ifstream file_;
  std::streampos first_record_;
  Height head_;
  Height next_;
};

}  // namespace

void append_record(ByteView block, Bytes& records) {
  append_big_endian(records, static_cast<uint32_t>(block.size()));
  records += block;
}

std::optional<ByteView> take_record(ByteView& records) {
  constexpr size_t kHeader = sizeof(uint32_t);
  if (records.size() < kHeader || records.size() - kHeader < read_big_endian<uint32_t>(records))
    return std::nullopt;
  const ByteView block = records.substr(kHeader, read_big_endian<uint32_t>(records));
  records.remove_prefix(kHeader + block.size());
  return block;
}

Result<Tip> write_archive(const Path& file, BlockReader& blocks, const Genesis& genesis,
                          const Progress& progress) {
  constexpr size_t kWriteSize = 1 << 20;
  const std::unique_ptr<AtomicFile> draft = BBOX_TRY(AtomicFile::begin(file));
  Bytes pending =
      fmt::format("{}{}\n", kArchiveOpening, kArchiveVersion) + big_endian(blocks.head().value);
  append_record(*genesis.bytes, pending);
  Tip tip = genesis.tip;
  BBOX_TRY(follow(blocks, genesis, progress, [&](const Extension& extension) {
    tip = extension.tip;
    append_record(*extension.block.bytes, pending);
    return pending.size() < kWriteSize ? Result<void>() : draft->append(std::exchange(pending, {}));
  }));
  BBOX_TRY(draft->append(pending));
  BBOX_TRY(draft->finish());
  return tip;
}

Result<std::unique_ptr<BlockReader>> open_archive(const Path& file) {
  auto archive = std::make_unique<Archive>(file);
  BBOX_TRY(archive->open(file.string()));
  return std::unique_ptr<BlockReader>(std::move(archive));
}

}  // namespace bbox::ledger

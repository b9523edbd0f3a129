#include "tests/support/fixtures.h"

#include <cstdlib>
#include <thread>

#include <netinet/in.h>
#include <sys/socket.h>

#include "core/log.h"
#include "core/random.h"

namespace bbox::test {
namespace {

const bool quiet = []() noexcept {
  if (!logs_nodes()) log::set_level(log::Level::off);
  return true;
}();

Descriptor bind_loopback(int type, int port) {
  Descriptor socket(::socket(AF_INET, type | SOCK_CLOEXEC, 0));
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_port = htons(static_cast<uint16_t>(port));
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return ::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0
             ? std::move(socket)
             : Descriptor();
}

}  // namespace

bool logs_nodes() {
  static const bool set = ::secure_getenv("BBOX_TEST_LOG") != nullptr;
  return set;
}

TempFolder::TempFolder() {
  std::string pattern = std::filesystem::temp_directory_path() / "bbox-test-XXXXXX";
  BBOX_CHECK(::mkdtemp(pattern.data()) != nullptr);
  path_ = std::filesystem::canonical(pattern);
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

Path TempFolder::write(const Path& name, ByteView contents) const {
  Path file = path_ / name;
  must(create_folder(file.parent_path()));
  std::filesystem::remove(file);
  must(create_file(file, contents));
  return file;
}

std::string contents_of(const Path& file) { return must(read_file(file, size_t{1} << 30)); }

PortRange::PortRange(uint16_t size) {
  // Below the ports that the kernel hands out to outgoing connections.
  constexpr int kFirst = 10'000;
  constexpr int kRanges = (32'000 - kFirst) / (kSize + 1);
  for (int attempt = 0; attempt < 1'000; ++attempt) {
    base_ = static_cast<uint16_t>(kFirst + random_seed() % kRanges * (kSize + 1));
    claim_ = bind_loopback(SOCK_DGRAM, base_ + size);
    bool free = static_cast<bool>(claim_);
    for (int port = base_; free && port < base_ + size; ++port)
      free = bind_loopback(SOCK_STREAM, port) && bind_loopback(SOCK_DGRAM, port);
    if (free) return;
  }
  throw std::runtime_error("no free ports");
}

bool eventually(const std::function<bool()>& condition, Duration deadline) {
  const Instant end = Now::read().instant + deadline;
  while (!condition()) {
    if (Now::read().instant > end) return false;
    std::this_thread::sleep_for(10ms);
  }
  return true;
}

Bytes utf16(std::string_view ascii, bool big_endian) {
  Bytes bytes = big_endian ? "\xfe\xff" : "\xff\xfe";
  for (const char c : ascii) bytes += big_endian ? Bytes{'\0', c} : Bytes{c, '\0'};
  return bytes;
}

}  // namespace bbox::test

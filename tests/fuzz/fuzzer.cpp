// libFuzzer's entry points. Usage: fuzzer --target=NAME [OPTIONS] CORPUS; or fuzzer --list.
#include <cstdlib>

#include "core/file.h"
#include "tests/fuzz/targets.h"

namespace {

const bbox::fuzz::Target*& chosen() {
  static const bbox::fuzz::Target* target = nullptr;
  return target;
}

}  // namespace

// NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer fixes the signature
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  const std::string_view first = *argc > 1 ? (*argv)[1] : "";
  for (const bbox::fuzz::Target& target : bbox::fuzz::targets()) {
    if (first == "--list") fmt::print("{}\n", target.name);
    if (first == fmt::format("--target={}", target.name)) chosen() = &target;
  }
  if (chosen() == nullptr) {
    static_cast<void>(std::fflush(stdout));
    std::_Exit(first == "--list" ? 0 : 2);
  }
  int number = 0;
  for (const bbox::Bytes& sample : chosen()->samples()) {
    BBOX_CHECK(bbox::replace_file(
        bbox::Path((*argv)[*argc - 1]) / fmt::format("sample{}", ++number), sample));
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  chosen()->run(bbox::view_of(data, size));
  return 0;
}

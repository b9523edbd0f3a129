// What most tests need: assertions on Result, temporary folders, free ports, and waiting.
#pragma once

#include <functional>
#include <optional>
#include <stdexcept>
#include <string>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/address.h"
#include "core/file.h"
#include "core/time.h"
#include "core/types.h"

namespace bbox {

template <size_t N, class Tag>
std::ostream& operator<<(std::ostream& out, const FixedBytes<N, Tag>& value) {
  return out << value.hex();
}

template <class Rep, class Tag>
std::ostream& operator<<(std::ostream& out, Ordinal<Rep, Tag> ordinal) {
  return out << ordinal.value;
}

}  // namespace bbox

namespace bbox::test {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ContainsRegex;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::EndsWith;
using ::testing::Field;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::SizeIs;
using ::testing::StartsWith;

// The value, or else the test fails with the error's text.
inline void must(const Result<void>& result) {
  if (!result) throw std::runtime_error(result.error().message);
}

template <class T, class E>
T must(Result<T, E> result) {
  if (result) return *std::move(result);
  if constexpr (std::is_same_v<E, Error>) {
    throw std::runtime_error(result.error().message);
  } else if constexpr (std::is_enum_v<E>) {
    throw std::runtime_error("error " + std::to_string(static_cast<int>(result.error())));
  } else {
    throw std::runtime_error(result.error().detail);
  }
}

template <class T>
T must(std::optional<T> value) {
  if (!value) throw std::runtime_error("a value is missing");
  return std::move(*value);
}

// The error's text, or "no error".
template <class T>
std::string error_of(const Result<T>& result) {
  return result ? "no error" : result.error().message;
}

class TempFolder {
 public:
  TempFolder();
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;
  ~TempFolder();

  const Path& path() const { return path_; }
  Path operator/(const Path& name) const { return path_ / name; }
  // Replaces any file of that name.
  Path write(const Path& name, ByteView contents) const;

 private:
  Path path_;
};

std::string contents_of(const Path& file);

// Loopback ports that are free, and that no other test takes while this object lives.
class PortRange {
 public:
  static constexpr uint16_t kSize = 64;

  explicit PortRange(uint16_t size = kSize);
  Address operator[](int offset) const {
    return {"127.0.0.1", static_cast<uint16_t>(base_ + offset)};
  }

 private:
  uint16_t base_ = 0;
  Descriptor claim_;
};

// Whether the condition comes true in real time. The deadline is there to end a failing test.
bool eventually(const std::function<bool()>& condition, Duration deadline = 60s);

// ASCII text as UTF-16.
Bytes utf16(std::string_view ascii, bool big_endian = false);

// Nodes that run inside a test log only if BBOX_TEST_LOG is set.
bool logs_nodes();

}  // namespace bbox::test

// Bad input is an error value. A broken invariant stops the process.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>

#include <fmt/core.h>

namespace bbox {

[[noreturn]] void invariant_broken(const char* condition, const char* file, int line);

// Stays on in every build.
#define BBOX_CHECK(condition) \
  (static_cast<bool>(condition) ? void() : ::bbox::invariant_broken(#condition, __FILE__, __LINE__))

// Yields a Result's value, or returns its error. In a braced list, that leaks the earlier members.
#define BBOX_TRY(...)                                      \
  ({                                                       \
    auto bbox_tried = (__VA_ARGS__);                       \
    if (!bbox_tried) return std::move(bbox_tried).error(); \
    *std::move(bbox_tried);                                \
  })

struct Error {
  // Only the distinctions that some caller acts on.
  enum Code : uint8_t {
    failed,
    usage,
    not_found,
    unreachable,
    undecided,
    not_leader,
    busy,
    damaged,
    // This node has deleted it, or never had it.
    gone,
    // It lies in a segment that cannot be read now, and that the node need not stop for.
    unavailable
  };

  Code code = failed;
  // For a person: the place, the cause and, where there is one, the way out.
  std::string message;

  Error within(std::string_view place) const {
    return {code, fmt::format("{}: {}", place, message)};
  }
};

template <class... Args>
Error fail(Error::Code code, fmt::format_string<Args...> format, Args&&... args) {
  return {code, fmt::format(format, std::forward<Args>(args)...)};
}

template <class... Args>
Error fail(fmt::format_string<Args...> format, Args&&... args) {
  return fail(Error::failed, format, std::forward<Args>(args)...);
}

// The text of an errno value.
std::string system_message(int number);

template <class T, class E = Error>
class [[nodiscard]] Result {
 public:
  Result(T value) : state_(std::in_place_index<0>, std::move(value)) {}
  Result(E error) : state_(std::in_place_index<1>, std::move(error)) {}

  explicit operator bool() const { return state_.index() == 0; }

  T& operator*() & { return *checked(std::get_if<0>(&state_)); }
  const T& operator*() const& { return *checked(std::get_if<0>(&state_)); }
  T&& operator*() && { return std::move(**this); }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }

  const E& error() const& { return *checked(std::get_if<1>(&state_)); }
  E&& error() && { return std::move(*checked(std::get_if<1>(&state_))); }

  Result within(std::string_view place) && {
    return *this ? std::move(*this) : Result(error().within(place));
  }

 private:
  template <class U>
  static U* checked(U* held) {
    BBOX_CHECK(held != nullptr);
    return held;
  }

  std::variant<T, E> state_;
};

template <class E>
class [[nodiscard]] Result<void, E> {
 public:
  Result() = default;
  Result(E error) : error_(std::move(error)) {}

  explicit operator bool() const { return !error_.has_value(); }
  void operator*() const { BBOX_CHECK(!error_.has_value()); }

  const E& error() const {
    BBOX_CHECK(error_.has_value());
    return *error_;
  }

  Result within(std::string_view place) const {
    return *this ? Result() : Result(error().within(place));
  }

 private:
  std::optional<E> error_;
};

// Refuses a format that a later release wrote, by name.
Result<void> check_version(std::string_view format, uint64_t found, uint64_t supported);

}  // namespace bbox

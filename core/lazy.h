// A part of an object that most leave as it starts. It takes one pointer until it is changed.
#pragma once

#include <memory>

namespace bbox {

template <class T>
class Lazy {
 public:
  Lazy() = default;
  Lazy(const Lazy& other) : value_(other.value_ ? std::make_unique<T>(*other.value_) : nullptr) {}
  Lazy(Lazy&&) noexcept = default;
  Lazy& operator=(Lazy other) noexcept {
    value_ = std::move(other.value_);
    return *this;
  }
  ~Lazy() = default;

  const T& operator*() const { return value_ ? *value_ : kUnchanged; }
  const T* operator->() const { return &**this; }
  T& edit() { return *(value_ ? value_ : value_ = std::make_unique<T>()); }

  friend bool operator==(const Lazy& a, const Lazy& b) { return *a == *b; }

 private:
  static inline const T kUnchanged{};

  std::unique_ptr<T> value_;
};

}  // namespace bbox

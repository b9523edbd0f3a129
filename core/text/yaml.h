// Strict reading of YAML settings. Every error names the file and the line.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/address.h"
#include "core/file.h"
#include "core/result.h"
#include "core/time.h"

namespace bbox {

// A setting and where it was written, so that a later failure to use it can point there.
template <class T>
struct Located {
  T value;
  std::string place;  // "peer1.yaml:7"
};

// A value in a YAML file, which may be absent.
class Yaml {
 public:
  // The file must hold one mapping.
  static Result<Yaml> load(const Path& file);

  // The same mapping, but where the environment has `prefix` and a key in capitals, that variable
  // is the key's value. Its errors name the variable, and its paths start at the working folder.
  Result<Yaml> overridden(std::string_view prefix, const std::vector<std::string>& keys) const;

  // Refuses anything but a mapping whose keys are among `known`, each at most once.
  Result<void> expect_keys(const std::vector<std::string>& known) const;
  Yaml operator[](const std::string& key) const;

  bool present() const;
  bool is_mapping() const;
  std::string place() const;
  Error error(std::string_view problem) const;

  // These refuse an absent value.
  Result<std::string> text() const;
  Result<bool> flag() const;
  Result<uint64_t> integer(uint64_t least, uint64_t most) const;
  Result<double> number(double least, double most) const;
  Result<Duration> duration() const;
  Result<Address> address() const;
  // A relative path starts at the file's folder.
  Result<Path> path() const;

  // A lone value counts as a list of one, and an absent one as an empty list.
  std::vector<Yaml> items() const;

  // Reads a value that is present into `target`, and otherwise leaves the default there:
  // yaml["rate"].read(rate, &Yaml::number, 0, 100).
  template <class T, class Reader, class... Args>
  Result<void> read(T& target, Reader reader, Args... args) const {
    if (present()) target = static_cast<T>(BBOX_TRY(std::invoke(reader, *this, args...)));
    return {};
  }

  // Gives the error of a parser or loader this value's place.
  template <class T>
  Result<T> blame(Result<T> result) const {
    return result ? std::move(result) : Result<T>(error(result.error().message));
  }

  template <class T>
  Result<Located<T>> located(Result<T> result) const {
    return Located<T>{BBOX_TRY(std::move(result)), place()};
  }

 private:
  struct Value;
  explicit Yaml(Value value);
  Result<std::string> scalar(std::string_view expected) const;

  std::shared_ptr<const Value> value_;
};

// The text as a value in a block mapping, in quotes only if it would be misread without.
std::string yaml_scalar(const std::string& text);

}  // namespace bbox

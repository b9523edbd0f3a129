#pragma once

#include <memory>
#include <string>

#include "core/bytes.h"
#include "core/result.h"

namespace bbox {

// From a named encoding to UTF-8, by the system's iconv. For one thread.
class Transcoder {
 public:
  static Result<Transcoder> from(const std::string& encoding);

  // False if the bytes are not valid, and `text` then has what came before the fault.
  bool convert(ByteView bytes, std::string& text);

 private:
  explicit Transcoder(std::shared_ptr<void> converter) : converter_(std::move(converter)) {}

  std::shared_ptr<void> converter_;
};

}  // namespace bbox

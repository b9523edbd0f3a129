// Where messages go: a URL to POST to, or a broker.
#pragma once

#include "cli/forward/message.h"
#include "cli/forward/settings.h"

namespace bbox::cli {

struct Delivery {
  enum class Outcome : uint8_t {
    taken,
    // It will never take one of them, or so many at once. It may have taken the others.
    refused,
    // It may take them later.
    failed,
  };

  Outcome outcome = Outcome::taken;
  std::string reason{};
  // How long the receiver has asked to be left alone.
  Duration retry_after{};
};

class ForwardReceiver {
 public:
  // Reads its secrets once to check them, and again whenever it uses them.
  static Result<std::unique_ptr<ForwardReceiver>> open(const ForwardSettings& settings);
  virtual ~ForwardReceiver() = default;

  // The most that deliver() takes.
  virtual size_t batch_size() const = 0;
  virtual Delivery deliver(std::span<const ForwardedMessage> messages) = 0;
};

// The header is a number of seconds or a date. It is 0 if it is neither, and at most an hour.
Duration parse_retry_after(std::string_view header, Timestamp now);

}  // namespace bbox::cli

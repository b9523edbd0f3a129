// What a forwarder keeps on disk: how far the receiver has come, and what it would not take.
#pragma once

#include "cli/forward/message.h"
#include "core/file.h"

namespace bbox::cli {

class ForwardState {
 public:
  static constexpr uint64_t kMostSetAsideBytes = 256 << 20;

  // `sends` is "readings" or "alarms". Refuses a file that another forwarder has open, or that is
  // for the other of those.
  static Result<ForwardState> open(const Path& file, std::string_view sends);

  // Refuses another network than the one that it has seen so far.
  Result<void> check_network(const std::string& network);

  // A place in the ledger, as the peers name it. Empty before the first save.
  const std::string& after() const { return after_; }
  // Whether the receiver has ever taken a message.
  bool has_delivered() const { return has_delivered_; }
  void note_delivery() { has_delivered_ = true; }

  // Both durably.
  Result<void> save(const std::string& after);
  Result<void> set_aside(const ForwardedMessage& message, const std::string& reason) const;
  Path set_aside_file() const { return file_.string() + ".refused"; }

 private:
  Path file_;
  Descriptor lock_;
  std::string sends_;
  std::string network_;
  std::string after_;
  bool has_delivered_ = false;
};

}  // namespace bbox::cli

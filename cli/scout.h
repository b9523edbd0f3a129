// Finds the current configuration for a node that cannot link to any orderer under its own.
//
// A newcomer has only the genesis block, and a node that was away has missed blocks. Meanwhile
// every orderer may have changed its key or address. The scout follows the configuration blocks as
// a command does, on a thread of its own because that blocks.
#pragma once

#include <atomic>
#include <future>
#include <memory>

#include "cli/profile.h"

namespace bbox::cli {

class Scout {
 public:
  using Config = std::shared_ptr<const msp::Config>;

  explicit Scout(Profile profile) : profile_(std::move(profile)) {}
  Scout(const Scout&) = delete;
  Scout& operator=(const Scout&) = delete;
  ~Scout() { stopping_ = true; }

  // See net::Site::scout.
  Config search(const Config& known);

 private:
  Config look(const Config& known) const;

  Profile profile_;
  std::atomic<bool> stopping_ = false;
  Instant last_asked_;
  Instant next_search_;
  std::future<Config> search_;
};

}  // namespace bbox::cli

// Finds the current configuration for a node that cannot link to any orderer under its own.
//
// A newcomer has only the genesis block, and a node that was away has missed blocks. Meanwhile
// every orderer may have changed its key or address. The fetcher follows the configuration blocks
// as a command does, on a thread of its own because that blocks.
#pragma once

#include <atomic>
#include <future>
#include <memory>

#include "cli/settings/profile.h"

namespace bbox::cli {

class ConfigFetcher {
 public:
  using Config = std::shared_ptr<const msp::Config>;

  explicit ConfigFetcher(Profile profile) : profile_(std::move(profile)) {}
  ConfigFetcher(const ConfigFetcher&) = delete;
  ConfigFetcher& operator=(const ConfigFetcher&) = delete;
  ~ConfigFetcher() { stopping_ = true; }

  // See net::HostSettings::find_newer_config.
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

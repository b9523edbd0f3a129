#include "cli/client/config_fetcher.h"

#include "cli/client/session.h"

namespace bbox::cli {
namespace {

constexpr Duration kSearchInterval = 1s;

}  // namespace

ConfigFetcher::Config ConfigFetcher::search(const Config& known) {
  const Instant now = Now::read().instant;
  // Most losses of a link mend themselves in less time than this.
  if (now - std::exchange(last_asked_, now) > kSearchInterval)
    next_search_ = now + kSearchInterval / 2;
  if (search_.valid()) {
    if (search_.wait_for(0s) != std::future_status::ready) return nullptr;
    next_search_ = now + kSearchInterval;
    return search_.get();
  }
  if (now >= next_search_)
    search_ = std::async(std::launch::async, [this, known] { return look(known); });
  return nullptr;
}

ConfigFetcher::Config ConfigFetcher::look(const Config& known) const {
  std::vector<Address> addresses = profile_.endpoints;
  for (const msp::Node* orderer : known->orderers()) addresses.push_back(orderer->address);
  Session session(profile_);
  for (const Address& address : addresses) {
    if (stopping_ || (session.call(address) && session.config().sequence > known->sequence)) break;
  }
  return session.tip().config;
}

}  // namespace bbox::cli

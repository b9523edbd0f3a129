// Which nodes keep a link to each other.
#pragma once

#include <memory>
#include <vector>

#include "msp/config.h"

namespace bbox::msp {

// Whether the policy has a place for `other`'s signature on a proposal from `proposer`. Peers of
// one group always count as such, because they witness each other's readings.
bool may_endorse(const Config& config, const Node& proposer, const Node& other);

// A peer calls every orderer, and between equals that need a link the newer calls the older.
bool calls(const Config& config, const Node& from, const Node& to);

// How many nodes call it, or are called by it.
size_t links_of(const Config& config, const Node& node);

// The nodes that the holder of `key` calls; the rest of its neighbours call it. A key that the
// configuration does not list belongs to a newcomer, which calls the orderers to learn of its
// admission.
std::vector<const Node*> nodes_to_dial(const Config& config, const PublicKey& key);

// The configuration by which a node links: its ledger's, or a newer one that it has learned of.
class LinkConfig {
 public:
  using Shared = std::shared_ptr<const Config>;

  explicit LinkConfig(const Shared& own) : own_(own), newest_(own), merged_(own) {}

  // A newer one is given the orderers and their keys that it has dropped, until the ledger has come
  // so far. They may be the only ones to have the blocks between, or be needed to decide them.
  const Shared& get() const { return merged_; }
  const Config& newest() const { return *newest_; }

  // `fetched` may be null. True if get() has changed.
  bool update(const Shared& own, const Shared& fetched);

 private:
  Shared own_;
  Shared newest_;
  Shared merged_;
};

}  // namespace bbox::msp

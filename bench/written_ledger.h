// A peer's ledger that is written directly, with blocks such as a default cluster makes under load.
// That takes a fraction of the time of sending so many readings through one.
#pragma once

#include "bench/traffic.h"
#include "tests/support/live_cluster.h"
#include "tests/support/test_network.h"

namespace bbox::bench {

class WrittenLedger {
 public:
  // Every sensor gets the description.
  explicit WrittenLedger(Traffic traffic, Bytes description = "");

  // Leaves it packed.
  void grow_to(size_t readings);

  Path data() const { return folder_ / "data"; }
  Path genesis() const { return folder_ / "genesis.block"; }
  // For the peer, which answers queries with no other node running.
  Path settings() const { return folder_ / "node.yaml"; }
  Address http() const { return ports_[0]; }

 private:
  Bytes enrolment();
  Bytes next_transaction();

  test::TempFolder folder_;
  test::PortRange ports_;
  test::TestNetwork network_;
  Traffic traffic_;
  Bytes description_;
  size_t written_ = 0;
};

}  // namespace bbox::bench

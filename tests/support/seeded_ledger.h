// Blocks of every kind that a ledger can hold, determined by a seed: true readings in and out of
// order, repeats, forgeries, refused and malformed transactions, and odd encodings of all of those.
#pragma once

#include "core/random.h"
#include "ledger/ledger.h"
#include "tests/support/test_network.h"

namespace bbox::test {

class SeededLedger {
 public:
  explicit SeededLedger(uint64_t seed, const Shape& shape = {});

  const TestNetwork& network() const { return network_; }
  ledger::Extension next();

 private:
  struct Source {
    sim::Device device;
    std::vector<Bytes> frames;
  };

  Bytes transaction();
  Bytes enrolment();
  std::vector<Bytes> some_frames(Source& source);
  Bytes endorsed(const ledger::ReadingBatch& batch);
  Bytes oddly_encoded(const Bytes& block);

  Random random_;
  TestNetwork network_;
  ledger::Tip tip_;
  std::vector<Source> sources_;
  std::vector<Bytes> transactions_;
};

// Every version of every sensor, with all that is stored of it and its status.
std::vector<std::string> all_versions_in(const ledger::Ledger& ledger);

}  // namespace bbox::test

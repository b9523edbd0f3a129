// What a sensor's versions add up to, for one field over a period.
#pragma once

#include "core/fields/decoder.h"
#include "ledger/state/bulk_reader.h"
#include "peer/series/steps.h"

namespace bbox::peer {

struct SeriesQuery {
  // With none, no payload is decoded.
  std::optional<std::string> field;
  fields::Description description;
  // Whether a payload's own time counts, where it has one.
  bool by_own_time = true;
  Period period{};
  std::optional<Milliseconds> step{};
  size_t limit = 1'000;
};

struct Tally {
  static constexpr size_t kMostGaps = 500;

  // A served or disputed reading, by the index that readers see.
  struct Spot {
    uint64_t index = 0;
    Timestamp time;
  };
  // The readings on either side of indexes that have none.
  struct Gap {
    Spot before;
    Spot after;
  };

  explicit Tally(const SeriesQuery& query)
      : values(query.step, query.limit), unserved(std::nullopt, query.limit) {}

  void add(const Tally& other);
  void add(const Gap& gap);

  Steps values;
  // Each version that is not served, at the time of the reading that is, or of one beside it.
  Steps unserved;
  std::array<uint64_t, ledger::kStatusNames.size()> statuses{};
  // Served readings that could not be decoded, and why one of them could not.
  uint64_t undecoded = 0;
  std::string_view problem;
  // Values that are placed by the sensor's own time.
  uint64_t by_own_time = 0;
  std::string unit;
  // Those with the lowest indexes, and the number of all.
  std::vector<Gap> gaps;
  uint64_t gap_count = 0;
  // For a gap between two stretches. Unset if that end is outside the period.
  std::optional<Spot> first;
  std::optional<Spot> last;
  bool has_versions = false;
};

// Tallies one stretch of one chain. For one thread.
class TallyMaker {
 public:
  TallyMaker(const SeriesQuery& query, fields::Decoder& decoder, const ledger::Sensor& chain)
      : query_(query), decoder_(decoder), chain_(chain), tally_(query) {}

  // In rising order of index.
  void add(std::span<const ledger::BareVersion> versions);
  Tally finish() { return std::move(tally_); }

 private:
  // Gives its time.
  Timestamp add_served(const ledger::BareVersion& version);
  // Of an index that has no served version.
  Timestamp time_of_unserved(const ledger::BareVersion& version,
                             std::span<const ledger::BareVersion> following);
  void pass(Tally::Spot spot);
  bool in_period(Timestamp time) const { return query_.period.meets(time, time); }

  const SeriesQuery& query_;
  fields::Decoder& decoder_;
  const ledger::Sensor& chain_;
  Tally tally_;
  // That of the last served reading, if it was the sensor's own.
  std::optional<Timestamp> own_time_;
};

}  // namespace bbox::peer

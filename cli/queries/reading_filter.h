// Decides which versions `bbox readings` prints, and reports what it leaves out or takes back.
#pragma once

#include <deque>
#include <map>
#include <set>
#include <unordered_map>

#include "cli/client/json_fields.h"
#include "core/time.h"
#include "ledger/state/status.h"

namespace bbox::cli {

// Readings are objects of the API that name their group. Each is true if it is to be printed now.
class ReadingFilter {
 public:
  struct Wishes {
    Period period;
    // Empty for those that are served, or for all.
    std::set<ledger::Status> statuses;
    bool all = false;
    bool follow = false;
  };

  explicit ReadingFilter(Wishes wishes) : wishes_(std::move(wishes)) {}

  // For a version that it has not been shown before.
  bool admit(const json::value& reading);
  // For one that it has, whose status may have changed since.
  bool reconsider(const json::value& reading);

  bool wants(const json::value& reading) const;

  // Says on stderr how many versions it has hidden since the last call, if any.
  void report_hidden();

 private:
  // A version that has neither was printed as served, so only these exceptions need memory.
  enum class Fate : uint8_t { passed_over, printed_but_not_served };
  static constexpr size_t kMostRemembered = 1 << 20;

  bool wants(ledger::Status status) const;
  bool in_period(const json::value& reading) const;
  void remember(uint64_t version, Fate fate);

  Wishes wishes_;
  std::map<std::string_view, uint64_t> hidden_;  // by status
  std::unordered_map<uint64_t, Fate> fates_;
  std::deque<uint64_t> oldest_first_;
};

}  // namespace bbox::cli

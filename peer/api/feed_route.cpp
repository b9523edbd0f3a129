#include "peer/api/feed_route.h"

#include <ranges>

#include <boost/json/value.hpp>

#include "core/strings.h"
#include "ledger/state/status_changes.h"
#include "peer/api/reading_json.h"
#include "peer/api/sensor_routes.h"

namespace bbox::peer {

namespace json = boost::json;
using ledger::Judged;

namespace {

constexpr size_t kMostFeedItems = 2'000;
constexpr Duration kLongestFeedPage = 10ms;

// Past all blocks up to `block`, so many runs of the next, and the following run up to `index`.
struct FeedPlace {
  Height block;
  uint64_t runs = 0;
  uint64_t index = 0;

  static Result<FeedPlace> parse(std::string_view text) {
    std::vector<uint64_t> numbers;
    for (const std::string_view part : split(text, '-'))
      numbers.push_back(parse_unsigned(part).value_or(UINT64_MAX));
    if ((numbers.size() != 1 && numbers.size() != 3) || std::ranges::max(numbers) > INT64_MAX)
      return fail(Error::usage, "after: expected a place that the feed gave, or a block's height");
    numbers.resize(3);
    return FeedPlace{{numbers[0]}, numbers[1], numbers[2]};
  }

  std::string text() const {
    return runs == 0 && index == 0 ? std::to_string(block.value)
                                   : fmt::format("{}-{}-{}", block, runs, index);
  }
};

// Outcomes under the first rules do not say where a chain stood. This is the index whose seal a
// run's key may have checked: the highest up to that key with a version from before the
// transaction.
Result<uint32_t> highest_before(const ledger::History& history, const ledger::Sensor& chain,
                                uint32_t key_index, ledger::Place place) {
  const auto is_earlier = [&](const ledger::Version& version) {
    return ledger::Place{{version.height()}, version.transaction()} < place;
  };
  size_t limit = 2;
  for (std::optional<uint32_t> up_to = key_index; up_to; limit = ledger::kBucketSize) {
    const ledger::ReadingPage page =
        BBOX_TRY(history.read_back(chain, {.limit = limit, .all = true, .up_to = *up_to}));
    const auto found = std::ranges::find_if(page.items, is_earlier, &Judged::version);
    if (found != page.items.end()) return found->version.index();
    up_to = page.next;
  }
  return 0U;
}

// Null if it is not there.
const Judged* same_version(const Judged& item, std::span<const Judged> among) {
  const auto place_of = [](const Judged& it) { return std::pair(it.version.index(), it.nth); };
  const auto found = std::ranges::lower_bound(among, place_of(item), {}, place_of);
  return found != among.end() && place_of(*found) == place_of(item) ? &*found : nullptr;
}

class FeedPage {
 public:
  static Result<FeedPage> open(const ledger::Ledger& ledger, const net::Request& request) {
    FeedPage page(ledger);
    const ledger::SegmentCatalog& segments = *ledger.chain().segments();
    page.place_.block = std::max(segments.first_held(), Height{1}).previous();
    if (request.query.contains("after"))
      page.place_ = BBOX_TRY(FeedPlace::parse(request.text("after")));
    if (page.place_.block.next() < segments.first_held()) return segments.gone();
    if (request.query.contains("sensor"))
      page.sensor_ = BBOX_TRY(sensor_named(ledger, request.text("sensor")));
    page.group_ = request.text("group");
    if (!page.group_.empty() && ledger.config().group(page.group_) == nullptr)
      return fail(Error::not_found, "there is no group \"{}\"", page.group_);
    page.early_ = BBOX_TRY(request.flag("early"));
    const std::string statuses = request.text("status");
    if (!add_statuses(statuses.empty() ? "recorded,confirmed" : statuses, page.statuses_) ||
        !std::ranges::all_of(page.statuses_, ledger::is_served))
      return fail(Error::usage, "status must be confirmed or recorded, or both");
    return page;
  }

  Result<net::Response> answer(const net::Request& request) {
    const ledger::Chain& chain = ledger_->chain();
    // Another thread unpacks a segment meanwhile.
    while (place_.block < chain.tip().height && !full_ &&
           chain.segments()->prepare(place_.block.next())) {
      BBOX_TRY(read_block(BBOX_TRY(chain.block_at(place_.block.next()))));
      if (!full_) place_ = {place_.block.next()};
      full_ = full_ || Now::read().instant > deadline_;
    }
    return net::Response::json({{"items", std::move(items_)},
                                {"descriptions", std::move(descriptions_)},
                                {"up_to_date", place_.block >= chain.tip().height},
                                {"next", request.with({{"after", place_.text()}})}});
  }

 private:
  explicit FeedPage(const ledger::Ledger& ledger) : ledger_(&ledger) {}

  Result<void> read_block(const ledger::Block& block) {
    const pb::BlockOutcome outcomes = BBOX_TRY(ledger_->outcome_at(block.header.height));
    uint64_t runs = 0;
    for (ledger::Place at{block.header.height};
         std::cmp_less(at.position, outcomes.transactions_size()); ++at.position) {
      const pb::TransactionOutcome& outcome = outcomes.transactions(static_cast<int>(at.position));
      if (outcome.reason() != pb::VALID) continue;
      const ledger::ReadingBatch& batch = block.transactions.at(at.position)->readings();
      for (uint32_t run = 0; run < batch.runs.size(); ++run) {
        if (runs++ < place_.runs) continue;
        BBOX_TRY(
            read_run(batch, run, block.header.version < msp::kProofRules ? nullptr : &outcome, at));
        if (full_) return {};
        place_ = {place_.block, runs};
      }
    }
    return {};
  }

  // `outcome` is null under the first rules.
  Result<void> read_run(const ledger::ReadingBatch& batch, uint32_t ordinal,
                        const pb::TransactionOutcome* outcome, ledger::Place at) {
    const ledger::Run& run = batch.runs[ordinal];
    const ledger::Sensor* chain = ledger_->registry().find(run.sensor);
    if (chain == nullptr || (!group_.empty() && chain->group != group_) ||
        (sensor_ != nullptr && (chain->name != sensor_->name || chain->group != sensor_->group)))
      return {};
    std::optional<uint32_t> before = 0;
    if (outcome != nullptr) {
      before = newest_before(batch, ordinal, *outcome);
    } else if (chain->sealed()) {
      before = BBOX_TRY(highest_before(ledger_->history(), *chain, run.anchor.index, at));
    }
    if (!before) return {};
    // Under the first rules a later key may have come before, so seals count as they are now. That
    // can give a reading twice.
    const uint32_t after = outcome != nullptr ? std::max(*before, run.anchor.index) : UINT32_MAX;
    const std::vector<uint32_t> touched = indexes_touched(batch, run, *before);
    for (auto first = std::ranges::upper_bound(touched, place_.index); first != touched.end();) {
      full_ = has_read_ && (items_.size() >= kMostFeedItems || Now::read().instant > deadline_);
      if (full_) return {};
      has_read_ = true;
      const auto end = std::ranges::upper_bound(touched, ledger::last_in_bucket(*first));
      place_.index = end[-1];
      const ledger::VersionsAround around =
          BBOX_TRY(ledger_->history().read_around(*chain, *first, end[-1], at, {*before, after}));
      for (const Judged& item : around.after) {
        if (std::ranges::binary_search(first, end, item.version.index()))
          weigh(*chain, same_version(item, around.before), item, *same_version(item, around.now));
      }
      first = end;
    }
    return {};
  }

  bool is_sound(const ledger::Sensor& chain, const Judged& item) const {
    return is_served(item.status) &&
           (!chain.sealed() || item.seal == ledger::Seal::matches || (early_ && chain.keyed()));
  }

  // `before` is null for a version that the transaction brought in.
  void weigh(const ledger::Sensor& chain, const Judged* before, const Judged& after,
             const Judged& now) {
    const auto is_due = [&](const Judged& item) {
      return is_sound(chain, item) && statuses_.contains(item.status);
    };
    const bool was_due = before != nullptr && is_due(*before);
    if (!was_due && is_due(after) && is_sound(chain, now)) {
      // One that is confirmed by now is not among the recorded.
      if (statuses_.contains(now.status)) add("reading", chain, now);
    } else if (early_ && was_due && !is_served(after.status)) {
      add("retraction", chain, after);
    }
  }

  void add(std::string_view type, const ledger::Sensor& chain, const Judged& item) {
    const ledger::Registry& registry = ledger_->registry();
    json::object reading = reading_of(chain, item);
    reading["group"] = chain.group.text();
    reading["type"] = type;
    reading["id"] = fmt::format("{}-{}-{}", chain.id().hex(), item.version.index(), item.nth);
    const ByteView description = registry.description_of(registry.newest_of(chain));
    if (!description.empty()) {
      const auto [known, is_new] = places_.try_emplace(description.data(), descriptions_.size());
      if (is_new) descriptions_.push_back(fields::to_json(description_of(registry, chain)));
      reading["description"] = known->second;
    }
    items_.push_back(std::move(reading));
  }

  const ledger::Ledger* ledger_;
  FeedPlace place_;
  const ledger::Sensor* sensor_ = nullptr;
  std::string group_;
  std::set<ledger::Status> statuses_;
  bool early_ = false;

  Instant deadline_ = Now::read().instant + kLongestFeedPage;
  bool has_read_ = false;
  bool full_ = false;
  json::array items_;
  json::array descriptions_;
  // Sensors with the same description share its bytes.
  std::map<const char*, size_t> places_;
};

}  // namespace

Result<net::Response> get_feed(const ledger::Ledger& ledger, const net::Request& request) {
  return BBOX_TRY(FeedPage::open(ledger, request)).answer(request);
}

}  // namespace bbox::peer

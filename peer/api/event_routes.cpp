#include "peer/api/event_routes.h"

#include <set>

#include <boost/json/serialize.hpp>
#include <boost/json/value.hpp>

#include "core/strings.h"
#include "ledger/state/status_changes.h"
#include "peer/api/reading_json.h"
#include "peer/api/sensor_routes.h"

namespace bbox::peer {

namespace json = boost::json;
using net::Request;
using net::Response;

namespace {

// More than an index can have versions.
constexpr uint64_t kItemsPerIndex = 1 << 16;

// Past all blocks up to `block`, and so many items of the next: its readings, then its alarms, and
// then kItemsPerIndex for each index at which it may have changed a status.
struct Cursor {
  Height block;
  uint64_t items = 0;

  static Result<Cursor> parse(std::string_view text) {
    const std::vector<std::string_view> parts = split(text, '-');
    const auto block = parse_unsigned(parts.empty() ? "" : parts.front());
    const auto items = parts.size() == 2 ? parse_unsigned(parts.back()) : 0;
    if (!block || !items || parts.size() > 2)
      return fail(Error::usage, "after: expected an event's id, or a block's height");
    return Cursor{{*block}, *items};
  }

  std::string text() const {
    return items == 0 ? std::to_string(block.value) : fmt::format("{}-{}", block, items);
  }
};

struct Event {
  Cursor id;
  std::string_view type;
  json::object data;
};

class EventReader {
 public:
  static Result<EventReader> open(const ledger::Ledger& ledger, const Request& request) {
    EventReader reader(ledger);
    if (request.query.contains("after"))
      reader.cursor_ = BBOX_TRY(Cursor::parse(request.text("after")));
    if (request.query.contains("sensor"))
      reader.sensor_ = BBOX_TRY(sensor_named(ledger, request.text("sensor")))->number;
    BBOX_TRY(reader.check_held());
    reader.group_ = request.text("group");
    if (!reader.group_.empty() && ledger.config().group(reader.group_) == nullptr)
      return fail(Error::not_found, "there is no group \"{}\"", reader.group_);
    const std::string types = request.text("type").empty() ? "reading,alarm" : request.text("type");
    for (const std::string_view type : split(types, ',')) {
      if (type != "reading" && type != "alarm" && type != "status")
        return fail(Error::usage, "type must be reading or alarm or status, or a list of them");
      reader.types_.emplace(type);
    }
    if (const auto known = ledger.config().require_rules(msp::kProofRules, "type=status");
        !known && reader.types_.contains("status"))
      return Error{Error::usage, known.error().message};
    return reader;
  }

  const Cursor& cursor() const { return cursor_; }
  bool at_the_end() const { return cursor_.block >= ledger_->tip().height; }

  // Goes on for a bounded time, and may find nothing.
  Result<std::vector<Event>> read() {
    constexpr size_t kMostBytes = 2 << 20;
    constexpr size_t kLeastCost = 4 << 10;
    BBOX_TRY(check_held());
    events_.clear();
    full_ = false;
    deadline_ = Now::read().instant + 5ms;
    for (size_t bytes = 0; !at_the_end() && !full_ && bytes < kMostBytes; bytes += kLeastCost) {
      const pb::BlockOutcome outcome = BBOX_TRY(ledger_->outcome_at(cursor_.block.next()));
      item_ = 0;
      if (types_.size() > types_.count("alarm") || !outcome.alarms().empty()) {
        const ledger::Block block = BBOX_TRY(ledger_->chain().block_at(cursor_.block.next()));
        bytes += block.bytes->size();
        BBOX_TRY(read_block(block, outcome));
      }
      if (!full_) cursor_ = {cursor_.block.next()};
    }
    return std::move(events_);
  }

 private:
  explicit EventReader(const ledger::Ledger& ledger)
      : ledger_(&ledger), cursor_{ledger.tip().height} {}

  Result<void> check_held() const {
    const ledger::SegmentCatalog& segments = *ledger_->chain().segments();
    if (cursor_.block.next() >= segments.first_held()) return {};
    return fail(Error::gone, "{}; go on with after={}", segments.gone().message,
                segments.first_held().previous());
  }

  // An old reading's status costs the reading of several pages.
  void add(std::string_view type, json::object data) {
    events_.push_back({cursor_, type, std::move(data)});
    full_ = events_.size() == 256 || Now::read().instant > deadline_;
  }

  // Moves on to the block's next item. True if that is new, and there is room for it.
  bool step() {
    if (++item_ <= cursor_.items || full_) return false;
    cursor_.items = item_;
    return true;
  }

  bool wants(std::string_view type, const ledger::Sensor* chain) const {
    const ledger::Sensor* sensor = sensor_ ? &ledger_->registry().at(*sensor_) : nullptr;
    return types_.contains(type) && chain != nullptr &&
           (group_.empty() || chain->group == group_) &&
           (sensor == nullptr || (chain->name == sensor->name && chain->group == sensor->group));
  }

  Result<void> read_block(const ledger::Block& block, const pb::BlockOutcome& outcome) {
    uint32_t position = 0;
    for (const pb::TransactionOutcome& result : outcome.transactions()) {
      if (result.reason() == pb::VALID)
        BBOX_TRY(read_batch(block.transactions.at(position)->readings(), result));
      ++position;
    }
    for (const pb::Alarm& alarm : outcome.alarms()) {
      const SensorId id = SensorId::from(alarm.sensor()).value_or(SensorId());
      if (!step() || !wants("alarm", ledger_->registry().find(id))) continue;
      add("alarm", BBOX_TRY(alarm_of(*ledger_, alarm, block.header.height)));
    }
    if (!types_.contains("status") || block.header.version < msp::kProofRules) return {};
    ledger::Place place{block.header.height, 0};
    for (const pb::TransactionOutcome& result : outcome.transactions()) {
      if (result.reason() == pb::VALID && !full_) {
        for (const ledger::TouchedIndex& touched :
             indexes_touched(block.transactions.at(place.position)->readings(), result))
          BBOX_TRY(read_statuses(touched, place));
      }
      ++place.position;
    }
    return {};
  }

  Result<void> read_statuses(const ledger::TouchedIndex& touched, ledger::Place place) {
    const uint64_t base = std::exchange(item_, item_ + kItemsPerIndex);
    const ledger::Sensor* chain = ledger_->registry().find(touched.sensor);
    if (item_ <= cursor_.items || full_ || !wants("status", chain)) return {};
    const auto changes = BBOX_TRY(status_changes(ledger_->history(), *chain, touched, place));
    const std::vector<ledger::Judged> versions =
        changes.empty() ? std::vector<ledger::Judged>()
                        : BBOX_TRY(ledger_->history().read_one(*chain, touched.index));
    for (const auto& [nth, from, to] : changes) {
      if (base + nth <= cursor_.items || full_) continue;
      cursor_.items = base + nth;
      json::object data = reading_of(*chain, versions.at(nth - 1));
      data["group"] = chain->group.text();
      data["from"] = from ? json::value(name_of(*from)) : json::value();
      data["to"] = name_of(to);
      data["changed_in"] = place.height.value;
      add("status", std::move(data));
    }
    if (full_) return {};
    cursor_.items = item_;
    full_ = Now::read().instant > deadline_;
    return {};
  }

  Result<void> read_batch(const ledger::ReadingBatch& batch, const pb::TransactionOutcome& result) {
    std::set<size_t> refused;
    for (const auto& reading : result.refused_readings()) refused.insert(reading.position());
    for (const ledger::Run& run : batch.runs) {
      const ledger::Sensor* chain = full_ ? nullptr : ledger_->registry().find(run.sensor);
      for (size_t i = run.first; i < run.end; ++i) {
        if (step() && wants("reading", chain) && !refused.contains(i))
          BBOX_TRY(add_reading(*chain, batch.readings[i]));
      }
    }
    return {};
  }

  Result<void> add_reading(const ledger::Sensor& chain, const ledger::Reading& reading) {
    const std::vector<ledger::Judged> items =
        BBOX_TRY(ledger_->history().read_one(chain, reading.index));
    for (const ledger::Judged& item : items) {
      if (item.content() != reading.content) continue;
      json::object data = reading_of(chain, item);
      data["group"] = chain.group.text();
      add("reading", std::move(data));
    }
    return {};
  }

  const ledger::Ledger* ledger_;
  Cursor cursor_;
  // By number, since a stream outlives a reloading of the ledger.
  std::optional<uint32_t> sensor_;
  std::string group_;
  std::set<std::string, std::less<>> types_;

  uint64_t item_ = 0;
  std::vector<Event> events_;
  Instant deadline_;
  bool full_ = false;
};

// An id with no data moves the reader's place on, past what it did not ask for.
Result<std::string> next_events(EventReader& reader) {
  if (reader.at_the_end()) return std::string();
  const std::vector<Event> events = BBOX_TRY(reader.read());
  std::string text;
  for (const auto& [id, type, data] : events)
    text += fmt::format("id: {}\nevent: {}\ndata: {}\n\n", id.text(), type, json::serialize(data));
  return text + fmt::format("id: {}\n\n", reader.cursor().text());
}

}  // namespace

Result<Response> get_changes(const ledger::Ledger& ledger, const Request& request) {
  EventReader reader = BBOX_TRY(EventReader::open(ledger, request));
  std::vector<Event> read = BBOX_TRY(reader.read());
  json::array events;
  for (auto& [id, type, data] : read)
    events.push_back({{"id", id.text()}, {"type", type}, {"data", std::move(data)}});
  return Response::json({{"events", std::move(events)},
                         {"up_to_date", reader.at_the_end()},
                         {"next", request.with({{"after", reader.cursor().text()}})}});
}

Result<Response> get_events(const ledger::Ledger& ledger, const Request& request) {
  const auto reader = std::make_shared<EventReader>(BBOX_TRY(EventReader::open(ledger, request)));
  return Response{.body = fmt::format("retry: 1000\nid: {}\n\n", reader->cursor().text()),
                  .content_type = "text/event-stream",
                  .more = [reader] { return next_events(*reader); }};
}

}  // namespace bbox::peer

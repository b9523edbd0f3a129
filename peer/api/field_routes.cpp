#include "peer/api/field_routes.h"

#include <ranges>

#include <boost/json/value.hpp>

#include "peer/api/reading_json.h"
#include "peer/api/sensor_routes.h"
#include "peer/series/series_job.h"

namespace bbox::peer {

namespace json = boost::json;
using net::Request;
using net::Response;

namespace {

constexpr size_t kExaminedForLatest = 16'384;
constexpr uint64_t kMostPoints = 10'000;

json::object statuses_in(const Tally& tally) {
  json::object counts;
  for (size_t i = 0; i < tally.statuses.size(); ++i)
    counts[ledger::kStatusNames.at(i)] = tally.statuses.at(i);
  return counts;
}

json::object series_in(const Tally& tally) {
  json::array points;
  for (const auto& [start, sum] : tally.values.sums()) {
    points.push_back({{"time", to_rfc3339(start)},
                      {"count", sum.count},
                      {"min", sum.min},
                      {"mean", sum.mean()},
                      {"max", sum.max}});
  }
  json::array unserved;
  for (const auto& [start, sum] : tally.unserved.sums())
    unserved.push_back({{"time", to_rfc3339(start)}, {"count", sum.count}});
  json::array gaps;
  for (const auto& [before, after] : tally.gaps) {
    gaps.push_back({{"from", to_rfc3339(before.time)},
                    {"to", to_rfc3339(after.time)},
                    {"missing", after.index - before.index - 1}});
  }
  json::object series{{"points", std::move(points)},
                      {"next", nullptr},
                      {"step_ms", tally.values.step().count()},
                      {"by_own_time", tally.by_own_time > 0},
                      {"statuses", statuses_in(tally)},
                      {"undecoded", tally.undecoded},
                      {"unserved", std::move(unserved)},
                      {"unserved_step_ms", tally.unserved.step().count()},
                      {"gaps", std::move(gaps)},
                      {"gap_count", tally.gap_count}};
  if (!tally.unit.empty()) series["unit"] = tally.unit;
  if (tally.undecoded > 0) series["problem"] = tally.problem;
  return series;
}

Result<Response> answer_later(const ledger::Ledger& ledger, const ledger::Sensor& sensor,
                              SeriesQuery query, const std::shared_ptr<SeriesThreads>& threads,
                              std::function<json::object(const Tally&)> describe) {
  json::object gone;
  uint64_t first_gone = UINT64_MAX;
  for (const ledger::Sensor* chain : ledger.registry().chains_of(sensor)) {
    const pb::GoneReadings lost = BBOX_TRY(ledger.history().gone(*chain));
    if (lost.highest() == 0 ||
        (!query.by_own_time && query.period.since > from_unix_ms(lost.latest_ms())))
      continue;
    first_gone = std::min(first_gone, chain->offset + 1);
    gone = range_gone(*chain, lost, first_gone);
  }
  const auto job = BBOX_TRY(SeriesJob::start(ledger, sensor, std::move(query), threads));
  Response response;
  response.pending = [job, gone, describe = std::move(describe)]() -> std::optional<Response> {
    const Result<bool> done = job->advance();
    if (!done) return Response::problem(done.error());
    if (!*done) return std::nullopt;
    json::object answer = describe(job->tally());
    if (!gone.empty()) answer["gone"] = gone;
    return Response::json(answer);
  };
  return response;
}

Result<Period> period_in(const Request& request) {
  const Period period{BBOX_TRY(request.time("since", Timestamp::min())),
                      BBOX_TRY(request.time("until", Timestamp::max()))};
  if (period.since > period.until) return fail(Error::usage, "since must not be after until");
  return period;
}

Result<std::optional<Milliseconds>> step_in(const Request& request) {
  if (!request.query.contains("step")) return std::optional<Milliseconds>();
  const auto step = parse_duration(request.text("step"));
  if (!step) return Error{Error::usage, step.error().within("step").message};
  if (*step < 1ms || *step % 1ms != Duration())
    return fail(Error::usage, "step must be a whole number of milliseconds, from 1ms on");
  return std::optional(std::chrono::floor<Milliseconds>(*step));
}

// The first that is a number.
std::string usual_field_in(const json::value& latest) {
  if (latest.is_null()) return "value";
  for (const auto& [name, value] : latest.at("fields").as_object()) {
    if (value.is_number()) return name;
  }
  return "value";
}

}  // namespace

Result<json::value> latest_of(const ledger::Ledger& ledger, const ledger::Sensor& sensor,
                              size_t most_examined) {
  const std::vector<const ledger::Sensor*> chains = ledger.registry().chains_of(sensor);
  for (const ledger::Sensor* chain : std::views::reverse(chains)) {
    const ledger::ReadingPage page =
        BBOX_TRY(ledger.history().read_back(*chain, {.limit = 1, .most_examined = most_examined}));
    if (page.items.empty() && page.next) break;
    if (page.items.empty()) continue;
    json::object reading = reading_of(*chain, page.items.front());
    FieldAdder(ledger.registry(), sensor).add(*chain, page.items.front(), reading);
    return json::value(std::move(reading));
  }
  return json::value();
}

Result<Response> get_latest(const ledger::Ledger& ledger, const Request& request) {
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, request.subject));
  const json::value latest = BBOX_TRY(latest_of(ledger, sensor, kExaminedForLatest));
  if (!latest.is_null()) return Response::json(latest);
  return fail(Error::not_found, "{} has no served reading{}", sensor.full_name(),
              sensor.readings == 0 ? "" : " among its newest; readings?all=true shows why");
}

Result<Response> get_series(const ledger::Ledger& ledger,
                            const std::shared_ptr<SeriesThreads>& threads, const Request& request) {
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, request.subject));
  const std::string axis = request.text("time");
  if (!axis.empty() && axis != "own" && axis != "heard")
    return fail(Error::usage, "time must be own or heard");
  SeriesQuery query{request.text("field"), description_of(ledger.registry(), sensor),
                    axis != "heard"};
  query.period = BBOX_TRY(period_in(request));
  query.step = BBOX_TRY(step_in(request));
  query.limit = BBOX_TRY(request.number("limit", 1, kMostPoints, 0));
  if (query.limit == 0) query.limit = query.step ? kMostPoints : SeriesQuery().limit;
  if (query.field == "")
    query.field = usual_field_in(BBOX_TRY(latest_of(ledger, sensor, ledger::kBucketSize)));
  const fields::Description::Format format = query.description.format();
  if (query.description.time_fields().empty() && format != fields::Description::GUESS &&
      format != fields::Description::JSON && format != fields::Description::SENML)
    query.by_own_time = false;

  const std::string field = query.field.value_or("");
  return answer_later(ledger, sensor, std::move(query), threads, [request, field](auto& tally) {
    json::object series = series_in(tally);
    series["field"] = field;
    if (const auto cut = tally.values.cut())
      series["next"] = request.with({{"since", to_rfc3339(*cut)}, {"field", field}});
    return series;
  });
}

Result<Response> get_statuses(const ledger::Ledger& ledger,
                              const std::shared_ptr<SeriesThreads>& threads,
                              const Request& request) {
  const ledger::Sensor& sensor = *BBOX_TRY(sensor_named(ledger, request.subject));
  SeriesQuery query;
  query.by_own_time = false;
  query.period = BBOX_TRY(period_in(request));
  return answer_later(ledger, sensor, std::move(query), threads, [](const Tally& tally) {
    return json::object{{"statuses", statuses_in(tally)}};
  });
}

}  // namespace bbox::peer
